import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AccessTokenClaims } from './claims.js';
import { VerificationError } from './errors.js';
import { refusalFor } from './http.js';
import { checkRequirements, type Requirements } from './requirements.js';
import type { Verifier } from './verifier.js';

/** A request that the middleware or the guard has let through. */
export type AuthenticatedRequest<Request = IncomingMessage> = Request & { auth: AccessTokenClaims };

type Middleware = (
  request: IncomingMessage,
  response: ServerResponse,
  next: (error?: unknown) => void,
) => void;

/** Express or Connect middleware. It puts a good token's claims in `request.auth`, and answers any other request itself. */
export function requireToken(verifier: Verifier, requirements: Requirements = {}): Middleware {
  checkRequirements(requirements);
  return (request, response, next) => {
    verifier.verifyRequest(request, requirements).then(
      (auth) => {
        Object.assign(request, { auth });
        next();
      },
      (error: unknown) => {
        if (!(error instanceof VerificationError)) {
          next(error);
          return;
        }
        const { status, headers, body } = refusalFor(error);
        response
          .writeHead(status, { ...headers, 'Content-Type': 'application/json' })
          .end(JSON.stringify(body));
      },
    );
  };
}

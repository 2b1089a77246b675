import { Catch, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { Request, Response } from 'express';
import { Refusals, sendJson, type AuditEventName } from '#platform';
import { fromEngine } from '../engine/index.js';
import { errorCode, errorText, oauthCallOf } from '../requests/index.js';

/** Answers and audits every failure at an OAuth endpoint. */
@Catch()
export class OAuthErrorFilter implements ExceptionFilter {
  constructor(private readonly refusals: Refusals) {}

  async catch(thrown: unknown, host: ArgumentsHost): Promise<void> {
    const request = host.switchToHttp().getRequest<Request>();
    const response = host.switchToHttp().getResponse<Response>();
    const { origin, admitted, alwaysStored, claimed } = oauthCallOf(request);
    const { grantType, ...who } = claimed;
    const event = `${(request.route as { path: string }).path.split('/')[1] ?? ''}.refused` as AuditEventName;
    const { status, detail, error } = await this.refusals.settle(fromEngine(thrown), {
      request,
      response,
      authenticated: admitted,
      alwaysStored,
      unguessable: event === 'userinfo.refused',
      describe: (refusal) => ({
        event,
        outcome: 'failure',
        origin,
        ...who,
        details: {
          grantType: grantType?.slice(0, 100),
          status: refusal.status,
          error: errorCode(refusal.error, refusal.status),
        },
      }),
    });
    // RFC 6749 §5.2. It is the same for every cause, so it does not tell which clients exist.
    if (status === 401 && request.headers.authorization && !response.hasHeader('WWW-Authenticate')) {
      response.setHeader('WWW-Authenticate', 'Basic realm="authority", error="invalid_client"');
    }
    sendJson(response, status, {
      error: errorCode(error, status),
      error_description: errorText(detail),
    });
  }
}

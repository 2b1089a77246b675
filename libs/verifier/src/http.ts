import type { IncomingMessage } from 'node:http';
import type { AccessTokenClaims } from './claims.js';
import type { VerificationError } from './errors.js';
import type { Requirements, Verifier } from './verifier.js';

export interface Refusal {
  status: number;
  headers: Record<string, string>;
  body: { error: string; error_description: string; code: string };
}

export function authenticate(
  verifier: Verifier,
  request: IncomingMessage,
  requirements: Requirements,
): Promise<AccessTokenClaims> {
  return verifier.verify(
    /^bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? '',
    requirements,
  );
}

/** RFC 6750 §3. Why a token was revoked, and why the verifier is down, are not the caller's business. */
export function refusalFor({ status, code, message, revocation }: VerificationError): Refusal {
  if (status === 503) {
    const body = {
      error: 'temporarily_unavailable',
      error_description: 'Tokens cannot be checked at present',
      code,
    };
    return { status, headers: { 'Retry-After': '5' }, body };
  }
  const error = status === 403 ? 'insufficient_scope' : 'invalid_token';
  const challenge = code === 'token_missing' ? 'Bearer' : `Bearer error="${error}"`;
  return {
    status,
    headers: { 'WWW-Authenticate': challenge },
    body: { error, error_description: revocation ? 'The token is revoked' : message, code },
  };
}

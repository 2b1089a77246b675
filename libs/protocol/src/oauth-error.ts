import { errors } from 'oidc-provider';
import { LIMITS, Problem, tooLarge } from '#http';

const STATUSES = new Map([
  ['invalid_client', 401],
  ['invalid_token', 401],
  ['insufficient_scope', 403],
]);

/** A refusal in the form of RFC 6749 §5.2. */
export class OAuthError extends Problem {
  override readonly name = 'OAuthError';

  /** @param reason for the audit trail, where it should say more than the caller is told */
  constructor(
    readonly code: string,
    description: string,
    reason?: string,
  ) {
    super(STATUSES.get(code) ?? 400, description);
    this.cause = reason;
  }
}

export function invalidClient(reason: string): OAuthError {
  return new OAuthError('invalid_client', 'client authentication failed', reason);
}

/** Gives oidc-provider's refusals our form. Any other error stays as it is. */
export function fromUpstream(error: unknown): unknown {
  if (!(error instanceof errors.OIDCProviderError) || !error.expose) return error;
  if (error.error_detail === 'request entity too large') return tooLarge(LIMITS.formBytes);
  return new OAuthError(error.error, error.error_description ?? error.error, error.error_detail);
}

/** The `error` of an answer. */
export function errorCode(error: unknown, status: number): string {
  if (error instanceof OAuthError) return error.code;
  if (status === 429 || status === 503) return 'temporarily_unavailable';
  return status < 500 ? 'invalid_request' : 'server_error';
}

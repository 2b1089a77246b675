import { Problem } from './problem.js';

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

  with(headers: Record<string, string>): this {
    this.headers = headers;
    return this;
  }
}

export function invalidClient(reason: string): OAuthError {
  return new OAuthError('invalid_client', 'client authentication failed', reason);
}

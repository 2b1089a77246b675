import { errors } from 'oidc-provider';
import { isOAuthErrorCode, LIMITS, OAuthError, tooLarge } from '#platform';

/** Turns oidc-provider's refusals into our own errors. Any other error stays as it is. */
export function fromEngine(error: unknown): unknown {
  if (!(error instanceof errors.OIDCProviderError) || !error.expose) return error;
  if (error.error_detail === 'request entity too large') return tooLarge(LIMITS.formBytes);
  // The stages that we run raise only codes of our catalogue, which error-codes.spec.ts checks.
  const code = isOAuthErrorCode(error.error) ? error.error : 'invalid_request';
  return new OAuthError(code, error.error_description ?? error.error, error.error_detail);
}

import { errors } from 'oidc-provider';
import { LIMITS, OAuthError, tooLarge } from '#platform';

/** Turns oidc-provider's refusals into our own errors. Any other error stays as it is. */
export function fromEngine(error: unknown): unknown {
  if (!(error instanceof errors.OIDCProviderError) || !error.expose) return error;
  if (error.error_detail === 'request entity too large') return tooLarge(LIMITS.formBytes);
  return new OAuthError(error.error, error.error_description ?? error.error, error.error_detail);
}

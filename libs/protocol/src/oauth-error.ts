import { errors } from 'oidc-provider';
import { LIMITS, OAuthError, tooLarge } from '#http';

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

/** RFC 6749 §5.2 allows only these characters in a description. */
export function errorText(text: string): string {
  return text.replace(/[^\x20\x21\x23-\x5b\x5d-\x7e]/g, '?');
}

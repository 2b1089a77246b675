import { OAuthError, type OAuthAnswerCode } from '#platform';

/** The `error` of an answer. */
export function errorCode(error: unknown, status: number): OAuthAnswerCode {
  if (error instanceof OAuthError) return error.code;
  if (status === 429 || status === 503) return 'temporarily_unavailable';
  return status < 500 ? 'invalid_request' : 'server_error';
}

/** RFC 6749 §5.2 allows only these characters in a description. */
export function errorText(text: string): string {
  return text.replace(/[^\x20\x21\x23-\x5b\x5d-\x7e]/g, '?');
}

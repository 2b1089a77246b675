import { RESERVED_AUDIENCE, type Client } from '#directory';
import { OAuthError } from '#platform';

export function audiencesOf({ audiences }: Client, issuer: string): string[] {
  return audiences.length > 0 ? audiences : [issuer];
}

/** Narrows the audiences on offer to those asked for (RFC 8707 §2). */
export function selectAudiences(offered: string[], asked: string[]): string[] {
  if (offered.length === 0 || asked.some((audience) => !offered.includes(audience))) {
    throw new OAuthError(
      'invalid_target',
      'the audience is not allowed for this client or grant',
      `audience not allowed: ${asked.join(' ')}`,
    );
  }
  if (asked.length > 1 && asked.includes(RESERVED_AUDIENCE)) {
    throw new OAuthError(
      'invalid_target',
      `the audience ${RESERVED_AUDIENCE} cannot be combined with another`,
    );
  }
  if (asked.length > 0) return asked;
  return offered.length === 1 ? offered : offered.filter((audience) => audience !== RESERVED_AUDIENCE);
}

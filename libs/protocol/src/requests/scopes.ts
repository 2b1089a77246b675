import type { Client } from '#directory';
import { OAuthError } from '#platform';

/** Given only when asked for by name, and only for a user. */
export const USER_SCOPES = ['openid', 'offline_access'];

/** Whether a client may have `offline_access` follows from its grants. */
function scopesOpenTo({ allowedScopes, allowedGrantTypes }: Client): string[] {
  const scopes = allowedScopes.filter((scope) => scope !== 'offline_access');
  return allowedGrantTypes.includes('refresh_token') ? [...scopes, 'offline_access'] : scopes;
}

export function withoutUserScopes(scopes: string[]): string[] {
  return scopes.filter((scope) => !USER_SCOPES.includes(scope));
}

function refuseBeyond(allowed: string[], asked: string[], problem: string): void {
  const beyond = asked.find((scope) => !allowed.includes(scope));
  if (beyond) throw new OAuthError('invalid_scope', `scope ${beyond.slice(0, 256)} ${problem}`);
}

/** The scopes of a new grant (RFC 6749 §3.3). */
export function grantScopes(client: Client, asked: string[]): string[] {
  if (asked.length === 0) return withoutUserScopes(client.allowedScopes);
  const open = scopesOpenTo(client);
  refuseBeyond([...open, ...client.allowedScopes], asked, 'is not allowed for this client');
  return asked.filter((scope) => open.includes(scope));
}

/** The scopes that follow from an earlier grant (RFC 6749 §6): within what was granted, and within what the client may have today. */
export function refreshScopes(client: Client, granted: string[], asked: string[]): string[] {
  const open = scopesOpenTo(client);
  const remaining = granted.filter((scope) => open.includes(scope));
  refuseBeyond(remaining, asked, 'is beyond what was granted');
  return asked.length > 0 ? asked : remaining;
}

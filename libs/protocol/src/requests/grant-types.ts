import type { Client } from '#directory';
import { OAuthError } from '#platform';

export function requireGrant(
  { allowedGrantTypes }: Client,
  grantType: Client['allowedGrantTypes'][number],
): void {
  if (!allowedGrantTypes.includes(grantType))
    throw new OAuthError('unauthorized_client', `the client does not have the grant ${grantType}`);
}

import { meetsAcr, TOKEN_EXCHANGE } from '#directory';
import { OAuthError } from '#platform';
import type { Entitlement } from '#tokens';

/** Holds a user's sign-in to the client's `requiredAcr`, which may have been set since. A machine has no sign-in. */
export function checkRequiredAcr({ grantType, client, user, exchanged }: Entitlement): void {
  const signIn = user ?? (exchanged?.claims.sa ? undefined : exchanged?.claims);
  if (!signIn || meetsAcr(signIn.amr, client.requiredAcr)) return;
  throw new OAuthError(
    // RFC 8693 §2.2.2 has its own error for a subject token that policy does not accept.
    grantType === TOKEN_EXCHANGE ? 'invalid_request' : 'invalid_grant',
    'the client requires a second factor, and the user signed in without one',
  );
}

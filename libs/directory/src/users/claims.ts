import type { Subject } from './subjects.js';

/** Claims that the protocol gives a meaning to. A plugin cannot set them. */
const RESERVED = new Set(
  'iss sub aud exp iat nbf jti azp nonce auth_time acr amr sid at_hash c_hash s_hash cnf act scope client_id sa events'.split(
    ' ',
  ),
);

/** What a client may learn about a user with these scopes (OpenID Connect Core §5.4). */
export async function claimsOf(
  { subjectId, provider, user }: Subject,
  clientId: string,
  scopes: string[],
): Promise<Record<string, unknown>> {
  const added = provider.has('claims')
    ? await provider.call(async (plugin) =>
        Object.entries(await plugin.claimsFor(user, { clientId, scopes })),
      )
    : [];
  return {
    ...(scopes.includes('profile') && {
      preferred_username: user.username,
      name: user.displayName,
      updated_at: user.updatedAtSeconds,
    }),
    ...(scopes.includes('email') && { email: user.email }),
    ...(scopes.includes('phone') && { phone_number: user.phoneNumber }),
    ...(scopes.includes('address') && { address: user.address }),
    ...Object.fromEntries(added.filter(([name]) => !RESERVED.has(name))),
    sub: subjectId,
  };
}

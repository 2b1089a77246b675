import type { Address, User } from 'authority/plugin-sdk';
import type { Settings } from './settings.js';

export type Claims = Record<string, unknown> & { sub: string };

const ADDRESS_PARTS = ['formatted', 'street_address', 'locality', 'region', 'postal_code', 'country'];

function holds(claims: Claims, path: string, value: string): boolean {
  const nested = path
    .split('.')
    .reduce<unknown>((outer, name) => (outer as Claims | undefined)?.[name], claims);
  return [claims[path] ?? nested]
    .flat()
    .some((each) => ['string', 'number', 'boolean'].includes(typeof each) && String(each) === value);
}

function toAddress(claim: unknown): Address | undefined {
  const parts = Object.entries(claim ?? {}).filter(
    ([name, value]) => ADDRESS_PARTS.includes(name) && typeof value === 'string' && value,
  );
  return parts.length > 0 ? Object.fromEntries(parts) : undefined;
}

export function toUser(
  claims: Claims,
  { issuer, usernameClaim, requiredClaims, roles, tenant }: Settings,
): User {
  const text = (name: string): string | undefined =>
    (typeof claims[name] === 'string' && claims[name]) || undefined;
  return {
    // If the plugin is pointed at another provider, that one's users are not these.
    id: JSON.stringify([issuer, claims.sub]),
    username: text(usernameClaim) ?? text('email') ?? claims.sub,
    email: String(claims.email_verified) === 'false' ? undefined : text('email'),
    displayName: text('name'),
    phoneNumber: String(claims.phone_number_verified) === 'false' ? undefined : text('phone_number'),
    address: toAddress(claims.address),
    updatedAtSeconds: typeof claims.updated_at === 'number' ? claims.updated_at : undefined,
    roles: [
      ...new Set(roles.filter(({ claim, value }) => holds(claims, claim, value)).map(({ role }) => role)),
    ],
    tenant,
    enabled: Object.entries(requiredClaims).every(([claim, value]) => holds(claims, claim, value)),
  };
}

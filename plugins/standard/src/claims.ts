import type { User } from 'authority/plugin-sdk';

/** OpenID Connect Core §5.4. Any other attribute stays with the operators. */
const CLAIMS_BY_SCOPE = new Map([
  [
    'profile',
    [
      'given_name',
      'family_name',
      'middle_name',
      'nickname',
      'profile',
      'picture',
      'website',
      'gender',
      'birthdate',
      'zoneinfo',
      'locale',
    ],
  ],
  ['phone', ['phone_number']],
]);

export function attributeClaims({ attributes = {} }: User, scopes: string[]): Record<string, string> {
  const released = scopes.flatMap((scope) => CLAIMS_BY_SCOPE.get(scope) ?? []);
  return Object.fromEntries(Object.entries(attributes).filter(([name]) => released.includes(name)));
}

import { expect, test } from 'vitest';
import { settingsSchema } from '../src/settings.ts';
import { toUser } from '../src/to-user.ts';

const settings = settingsSchema.parse({ issuer: 'https://login.example.com', clientId: 'authority' });

function detailsOf(claims) {
  const { phoneNumber, address, updatedAtSeconds } = toUser({ sub: 'farid', ...claims }, settings);
  return [phoneNumber, address, updatedAtSeconds];
}

test("takes over the provider's phone number, address and time of change", () => {
  const address = { locality: 'Oslo', region: '', country: 47, floor: '2' };
  expect(detailsOf({ phone_number: '+47 1', address, updated_at: 1_700_000_000 })).toEqual([
    '+47 1',
    { locality: 'Oslo' },
    1_700_000_000,
  ]);
});

test.each([
  { phone_number: '+47 1', phone_number_verified: false },
  { phone_number: 47, address: 'Oslo', updated_at: '2026-01-01' },
  { address: null },
  { address: {} },
])('drops what is unverified or malformed: %j', (claims) => {
  expect(detailsOf(claims)).toEqual([undefined, undefined, undefined]);
});

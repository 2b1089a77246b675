import { expect, onTestFinished, test, vi } from 'vitest';
import { keyHost } from '../../../../test/support/key-host.ts';
import { newHolder } from '../../../../test/support/proofs.ts';
import { ClientKeys } from '../../src/sender-constraints/client-keys.ts';

const newClientKeys = () => new ClientKeys({ outbound: { allow: ['http://127.0.0.1:*'] } });

test('a client without a jwksUri has the keys in its jwks, or none', async () => {
  const jwks = { keys: [(await newHolder()).jwk] };
  const keysOf = (client) => newClientKeys().check(client, async (keys) => keys);
  expect([await keysOf({ jwks }), await keysOf({})]).toEqual([jwks, { keys: [] }]);
});

test('only a failed check has the keys fetched again, and only after the cooldown', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const [{ jwk }, keys] = [await newHolder(), newClientKeys()];
  const host = await keyHost({ keys: [{ ...jwk, kid: 'a' }] });
  const finds = (kid) =>
    keys
      .check({ jwksUri: host.url }, async (set) => expect(set.keys[0].kid).toBe(kid))
      .then(
        () => true,
        () => false,
      );
  expect(await finds('b')).toBe(false);
  host.answer = { keys: [{ ...jwk, kid: 'b' }] };
  expect(await finds('b')).toBe(false);
  vi.advanceTimersByTime(5000);
  expect([await finds('a'), host.requests.length]).toEqual([true, 1]);
  expect([await finds('b'), host.requests.length]).toEqual([true, 2]);
});

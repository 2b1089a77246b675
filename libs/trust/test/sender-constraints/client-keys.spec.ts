import { expect, onTestFinished, test, vi } from 'vitest';
import { keyHost } from '../../../../test/support/key-host.ts';
import { newHolder } from '../../../../test/support/proofs.ts';
import { ClientKeys } from '../../src/sender-constraints/client-keys.ts';

const newClientKeys = () => new ClientKeys({ outbound: { allow: ['http://127.0.0.1:*'] } });

test('a client without a jwksUri has the keys in its jwks, or none', async () => {
  const jwks = { keys: [(await newHolder()).jwk] };
  expect([await newClientKeys().of({ jwks }, 'a'), await newClientKeys().of({})]).toEqual([jwks, undefined]);
});

test('only an unknown kid has the keys fetched again, and only after the cooldown', async () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const [{ jwk }, keys] = [await newHolder(), newClientKeys()];
  const host = await keyHost({ keys: [{ ...jwk, kid: 'a' }] });
  const kidFor = async (kid) => (await keys.of({ jwksUri: host.url }, kid)).keys[0].kid;
  expect(await kidFor('b')).toBe('a');
  host.answer = { keys: [{ ...jwk, kid: 'b' }] };
  expect(await kidFor('b')).toBe('a');
  vi.advanceTimersByTime(5000);
  expect([await kidFor('a'), await kidFor(), await kidFor('b')]).toEqual(['a', 'a', 'b']);
  expect(host.requests).toHaveLength(2);
});

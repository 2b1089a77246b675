import { expect, test } from 'vitest';
import { fc } from '../../../../test/support/properties.ts';
import { planRotation, promote, stage } from '../../src/signing/lifecycle.ts';
import { activeKey, standbyKey, withKey } from '../../src/signing/ring-record.ts';

const EMPTY = {
  keys: [],
  gone: [],
  algorithm: 'ES256',
  configuredAlgorithm: 'ES256',
  idTokenAlgorithms: ['RS256'],
};
const rotateEvery = 1000;
let count = 0;

function aKey(algorithm, fields) {
  const keyId = `key-${count++}`;
  return {
    keyId,
    thumbprint: keyId,
    algorithm,
    status: 'next',
    source: 'store',
    provider: 'default',
    longestLifetime: 600,
    ...fields,
  };
}

function settle(ring, seconds, revokedIds = []) {
  const { ring: planned, needs } = planRotation(ring, { now: seconds * 1000, rotateEvery, revokedIds });
  return needs.length === 0
    ? planned
    : settle(needs.map((algorithm) => aKey(algorithm)).reduce(withKey, planned), seconds, revokedIds);
}

const statusOf = (ring, { keyId }) => ring.keys.find((key) => key.keyId === keyId)?.status;

test('a key goes from next to active to retired, and leaves once all that it signed has expired', () => {
  const start = settle(EMPTY, 0);
  expect(settle(start, 999)).toBe(start);
  const rotated = settle(start, 1000);
  expect([activeKey(start), standbyKey(start, 'ES256')].map((key) => statusOf(rotated, key))).toEqual([
    'retired',
    'active',
  ]);
  expect([1899, 1900].map((seconds) => statusOf(settle(rotated, seconds), activeKey(start)))).toEqual([
    'retired',
    undefined,
  ]);
});

test("the schedule leaves an operator's key alone, and a configured one stays until it is removed", () => {
  const file = aKey('ES256', { source: 'file', configured: true });
  const ring = settle(promote(withKey(EMPTY, file), file, 0), 1e6);
  expect(activeKey(ring).keyId).toBe(file.keyId);
  const later = settle(promote(ring, standbyKey(ring, 'ES256'), 1e9), 1e7);
  expect(statusOf(later, file)).toBe('retired');
  const removed = settle(withKey(later, { ...later.keys[0], configured: false }), 1e7);
  expect([statusOf(removed, file), removed.gone]).toEqual([
    undefined,
    [{ keyId: file.keyId, thumbprint: file.keyId, revoked: false }],
  ]);
});

test('no key in the store stands ready behind one at a provider', () => {
  const guarded = aKey('ES256', { source: 'hsm', provider: 'hsm' });
  const ring = settle(promote(withKey(settle(EMPTY, 0), guarded), guarded, 0), 0);
  expect(standbyKey(ring, 'ES256')).toBeUndefined();
});

test('after any history, each algorithm in use has one active key, and no key leaves early unless revoked', () => {
  const action = fc.record({
    kind: fc.constantFrom('wait', 'rotate', 'stage', 'revoke'),
    algorithm: fc.constantFrom('ES256', 'EdDSA', 'RS256'),
    amount: fc.nat(1500),
  });
  fc.assert(
    fc.property(fc.array(action, { maxLength: 25 }), (actions) => {
      let [ring, now] = [settle(EMPTY, 0), 0];
      const [revoked, neededUntil] = [[], new Map()];
      for (const { kind, algorithm, amount } of actions) {
        const key = aKey(algorithm);
        if (kind === 'wait') now += amount;
        for (const { keyId, status } of ring.keys) if (status === 'active') neededUntil.set(keyId, now + 600);
        if (kind === 'rotate') ring = promote(withKey(ring, key), key, now * 1000);
        if (kind === 'stage') ring = stage(withKey(ring, key), { keyId: key.keyId }, (now + amount) * 1000);
        if (kind === 'revoke') revoked.push(ring.keys[amount % ring.keys.length].keyId);
        ring = settle(ring, now, revoked);

        const active = ring.keys.filter(({ status }) => status === 'active').map((each) => each.algorithm);
        expect(active.sort()).toEqual([...new Set([ring.algorithm, 'RS256'])].sort());
        expect(settle(ring, now, revoked)).toBe(ring);
        for (const keyId of revoked) expect(statusOf(ring, { keyId })).toBeUndefined();
        for (const [keyId, until] of neededUntil)
          if (until >= now && !revoked.includes(keyId)) expect(statusOf(ring, { keyId })).toBeDefined();
      }
    }),
  );
});

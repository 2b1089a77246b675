import { expect, test } from 'vitest';
import { fc } from '../../../../test/support/properties.ts';
import { MemoryCounter } from '#platform/workers';
import { addressKey } from '../../src/rate-limit/rate-limiter.ts';

test('counts each key in fixed windows that open with its first hit', () => {
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(60), fc.constantFrom('a', 'b', 'c')), { minLength: 1, maxLength: 60 }),
      (steps) => {
        let now = 0;
        const counter = new MemoryCounter(() => now);
        const windows = {};
        for (const [elapsed, key] of steps) {
          now += elapsed;
          if (!windows[key] || now >= windows[key][0] + 100) windows[key] = [];
          expect(counter.peek('bucket', key).hits).toBe(windows[key].length);
          windows[key].push(now);
          expect(counter.hit('bucket', key, 100)).toEqual({
            hits: windows[key].length,
            remainingMs: windows[key][0] + 100 - now,
          });
        }
      },
    ),
  );
});

test('forgets the oldest key rather than grow without end', () => {
  const counter = new MemoryCounter(() => 0);
  for (let key = 0; key <= 100_000; key++) counter.hit('bucket', `${key}`, 100);
  expect([counter.peek('bucket', '0').hits, counter.peek('bucket', '1').hits]).toEqual([0, 1]);
});

test('takes an IPv6 /64 for one address', () => {
  const [a, b, c] = ['2001:db8::1', '2001:db8::2', '2001:db8:0:1::1'].map((remoteIp) =>
    addressKey({ remoteIp }),
  );
  expect([a === b, a === c]).toEqual([true, false]);
});

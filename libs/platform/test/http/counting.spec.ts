import { expect, test } from 'vitest';
import { z } from 'zod';
import { parseInput, parseJson, setOf, textMap } from '#platform/http';
import { fc } from '../../../../test/support/properties.ts';
import { findExcess } from '../../src/http/counting.ts';

test('looks at no member of a list that is too long', () => {
  let looks = 0;
  const item = z.unknown().refine(() => ++looks);
  const schema = z.object({ outer: z.array(z.object({ inner: setOf(item, 2).nullish() })).default([]) });
  expect(() => parseInput(schema, { outer: [{ inner: [1] }, { inner: [1, 2, 3] }] })).toThrow(
    /^outer\[1\]\.inner must have at most 2 items$/,
  );
  expect(looks).toBe(0);
});

test('finds an excess exactly where the schema would', () => {
  const schema = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('few'), list: setOf(z.int(), 2), map: textMap(1, 9).optional() }),
    z.object({ kind: z.literal('many'), list: setOf(z.int(), 4), map: textMap(3, 9).nullable() }),
  ]);
  const input = fc.record({
    kind: fc.constantFrom('few', 'many'),
    list: fc.array(fc.integer(), { maxLength: 5 }),
    map: fc.dictionary(fc.constantFrom('a', 'b', 'c', 'constructor'), fc.constant('x')),
  });
  fc.assert(
    fc.property(input, (value) => {
      expect(findExcess(schema, value) === undefined).toBe(schema.safeParse(value).success);
    }),
  );
  fc.assert(fc.property(fc.jsonValue(), (value) => void findExcess(schema, value)));
});

test('takes 100,000 values in a body and no more, however they are spread', () => {
  const spread = (more) => Buffer.from(JSON.stringify([...Array(1000).fill(Array(99).fill(0)), ...more]));
  expect(parseJson(spread([]))).toHaveLength(1000);
  expect(() => parseJson(spread([0]))).toThrow('at most 100000 values');
});

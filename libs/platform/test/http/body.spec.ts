import { expect, test } from 'vitest';
import { Problem } from '#platform/http';
import { fc } from '../../../../test/support/properties.ts';
import { parseJson } from '../../src/http/body.ts';

test('answers any bytes with a value or a 400', () => {
  fc.assert(
    fc.property(fc.oneof(fc.uint8Array(), fc.json()), (input) => {
      try {
        expect(parseJson(Buffer.from(input))).toBeDefined();
      } catch (error) {
        expect(error).toBeInstanceOf(Problem);
        expect(error.status).toBe(400);
      }
    }),
  );
});

test('takes 32 levels of nesting and no more', () => {
  const nested = (depth) => Buffer.from('['.repeat(depth) + ']'.repeat(depth));
  expect(parseJson(nested(32))).toHaveLength(1);
  for (const depth of [33, 400_000]) expect(() => parseJson(nested(depth))).toThrow('at most 32 levels');
});

test.each(['{"a":"\\u0000"}', '{"a":"\\ud800"}', '{"a":{"__proto__":1}}'])(
  'refuses %s, naming the field',
  (text) => {
    expect(() => parseJson(Buffer.from(text))).toThrow(/^a /);
  },
);

test('does not repeat malformed text', () => {
  expect(() => parseJson(Buffer.from('{"password": hunter2}'))).toThrow(
    /^The request body is not valid JSON( \(at position \d+\))?$/,
  );
});

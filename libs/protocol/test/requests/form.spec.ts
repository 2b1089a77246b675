import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseForm, pickSingle } from '../../src/requests/form.ts';

const RUNS = { seed: 6749, numRuns: 300 };
const KNOWN = ['code', 'scope', 'token'];

const text = fc.string({ unit: 'grapheme' });
const name = fc.oneof(fc.constantFrom(...KNOWN, '__proto__', 'constructor', 'code[]', 'Code'), text);
const fields = fc.array(fc.tuple(name, fc.oneof(fc.constant(''), text)));

const parsed = (pairs) => parseForm(Buffer.from(new URLSearchParams(pairs).toString()));
const valuesOf = (pairs, wanted) => pairs.filter(([each]) => each === wanted).map(([, value]) => value);

test('a form has what was sent, and a list only for a name that was repeated', () => {
  fc.assert(
    fc.property(fields, (pairs) => {
      const sent = pairs.map(([each]) => {
        const values = valuesOf(pairs, each);
        return [each, values.length > 1 ? values : values[0]];
      });
      expect(new Map(Object.entries(parsed(pairs)))).toEqual(new Map(sent));
    }),
    RUNS,
  );
});

test('any bytes make a form of text, which inherits nothing', () => {
  const piece = fc.oneof(
    fc.constantFrom('%', '%f', '%ff', '%c3', '&', '=', '+', '__proto__').map((each) => Buffer.from(each)),
    fc.uint8Array(),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      const form = parseForm(Buffer.concat(pieces));
      expect(Object.getPrototypeOf(form)).toBeNull();
      expect(
        Object.values(form)
          .flat()
          .filter((value) => !value.isWellFormed()),
      ).toEqual([]);
    }),
    RUNS,
  );
});

test('a known parameter is refused if repeated and absent if empty, whatever else is sent', () => {
  fc.assert(
    fc.property(fields, (pairs) => {
      const pick = () => pickSingle(parsed(pairs), KNOWN);
      const repeated = KNOWN.filter((each) => valuesOf(pairs, each).length > 1);
      for (const each of repeated) expect(pick).toThrow(new RegExp(`'${each}'.* must not be provided twice`));
      if (repeated.length > 0) return;
      expect(pick()).toEqual(
        Object.fromEntries(pairs.filter(([each, value]) => KNOWN.includes(each) && value)),
      );
    }),
    RUNS,
  );
});

import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { checkTarget, Problem } from '#platform/http';
import { fitsInPath } from '../../src/http/target.ts';
import { fc } from '../../../../test/support/properties.ts';

const piece = fc.constantFrom(...'/ / / \\ . .. # ? ; a internal %2F %5C %2e %61 %25 % \xa0'.split(' '));
const pieces = fc.array(piece, { maxLength: 8 }).map((parts) => parts.join(''));

function isTaken(target) {
  try {
    checkTarget(target);
    return true;
  } catch (error) {
    expect(error).toBeInstanceOf(Problem);
    expect(error.status).toBe(400);
    return false;
  }
}

test('takes a target only if every reading of it begins with the same segment', () => {
  fc.assert(
    fc.property(fc.constantFrom('', '/', '/internal', '/internal/'), pieces, (start, rest) => {
      const target = start + rest;
      if (!isTaken(target)) return;
      const [path] = target.split('?');
      const plain = decodeURIComponent(path);
      const readings = [
        new URL(target, 'http://host').pathname,
        posix.normalize(plain),
        posix.normalize(plain.replaceAll('\\', '/')),
        posix.normalize(plain.replace(/;[^/]*/g, '')),
      ];
      const first = (each) => decodeURIComponent(each.split('/')[1]);
      for (const reading of readings) expect(first(reading)).toBe(first(path));
    }),
    { numRuns: 1000 },
  );
});

test('takes an encoded id exactly if the id fits in a path', () => {
  fc.assert(
    fc.property(fc.oneof(pieces, fc.string({ unit: 'grapheme' })), (id) => {
      expect(isTaken(`/internal/clients/${encodeURIComponent(id)}`)).toBe(fitsInPath(id));
    }),
  );
});

import { expect, test } from 'vitest';
import {
  decodeText,
  formatDuration,
  parseDuration,
  printable,
  printableLines,
  matchesGlob,
} from '#platform/config';
import { fc } from '../../../../test/support/properties.ts';

test.each([
  ['90', 90],
  ['2m', 120],
  [' 2 M ', 120],
  ['1h30m', 5400],
  ['00:02:00', 120],
  ['30.00:00:00', 2_592_000],
  ['1.02:03:04', 93_784],
])('reads the duration %j', (text, seconds) => expect(parseDuration(text)).toBe(seconds));

test.each(['', 'm', '-1', '1.5', '02:00', '00:60:00', '5ms', '1m1h'])('refuses the duration %j', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('reads back every duration, in each of its forms', () => {
  const two = (value) => String(Math.floor(value)).padStart(2, '0');
  fc.assert(
    fc.property(fc.nat(400_000_000), (seconds) => {
      const clock = `${Math.floor(seconds / 86_400)}.${two((seconds / 3600) % 24)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
      expect([`${seconds}`, formatDuration(seconds), clock].map(parseDuration)).toEqual([
        seconds,
        seconds,
        seconds,
      ]);
    }),
  );
});

test('decodes any text from each encoding', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme' }), (rest) => {
      const text = `a${rest}`;
      const encodings = [
        Buffer.from(text),
        Buffer.from(`\ufeff${text}`),
        Buffer.from(`\ufeff${text}`, 'utf16le'),
        Buffer.from(text, 'utf16le').swap16(),
      ];
      expect(encodings.map(decodeText)).toEqual([text, text, text, text]);
    }),
  );
});

test('leaves no control character in printable text', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary-ascii' }), (text) => {
      expect(printable(`${text}\n\x1b[2J\u2028`)).toMatch(/^[\x20-\x7e]*$/);
    }),
  );
});

test('JSON that is made printable keeps its meaning, and hides nothing', () => {
  const unit = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 1 }),
    fc.constantFrom('\\', '\u202e', '\u200b', '\x9b', '\u{e0041}', '\u2028'),
  );
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      const shown = printableLines(JSON.stringify({ [text]: text }, undefined, 2));
      expect(JSON.parse(shown)).toEqual({ [text]: text });
      expect(shown).not.toMatch(/[\u202e\u200b\x9b\u{e0041}\u2028]/u);
    }),
  );
});

test('words and emoji that need joiners are printed as they are', () => {
  for (const text of ['می\u200cخواهم', '👩\u200d💻', '❤\ufe0f']) expect(printable(text)).toBe(text);
});

test('a glob matches what the equivalent regular expression does', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
  fc.assert(
    fc.property(text('a', 'b', '*'), text('a', 'b'), (pattern, value) => {
      expect(matchesGlob(pattern, value)).toBe(new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(value));
    }),
    { numRuns: 2000 },
  );
});

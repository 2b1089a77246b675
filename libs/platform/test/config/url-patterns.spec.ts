import { expect, test } from 'vitest';
import { matchUrl, settingsSchema } from '#platform/config';
import { fc } from '../../../../test/support/properties.ts';

const problemOf = (pattern) =>
  settingsSchema.shape.outbound.safeParse({ allow: [pattern] }).error?.issues[0].message;
const allows = (pattern, url) => matchUrl([pattern], new URL(url)) !== undefined;

test.each([
  [
    'https://*.example.com/*',
    ['https://a.example.com', 'HTTPS://A.b.Example.COM:443/a%2Fb?c'],
    [
      'https://example.com/',
      'https://aexample.com/',
      'https://a.example.com./',
      'https://a.example.com.evil.test/',
      'https://evil.test/.example.com/',
      'https://evil.test\\.example.com/',
      'https://evil.test?.example.com/',
      'https://evil.test#.example.com/',
      'https://a.example.com@evil.test/',
      'https://:secret@a.example.com/',
      'https://a.example.com:8443/',
      'http://a.example.com/',
    ],
  ],
  [
    'HTTPS://Keys.Example.com:443/jwks.json',
    ['https://keys.example.com/jwks.json', 'https://keys.example.com/a/../jwks.json'],
    ['/JWKS.json', '/jwks.json/', '/jwks.json?a', '/jwks.jsonp'].map(
      (path) => `https://keys.example.com${path}`,
    ),
  ],
  [
    'https://a.test/apps/*',
    ['https://a.test/apps/b/c?d=%2F'],
    ['', '/../b', '/%2E%2e/b', '/..%2Fb', '/b%5c..%5c..', '/..;/b', '/%252e%252e/b', '/..\\b'].map(
      (rest) => `https://a.test/apps${rest}`,
    ),
  ],
  [
    'https://a.test/*/jwks',
    ['https://a.test/b/jwks'],
    ['https://a.test/admin?/jwks', 'https://a.test/admin#/jwks'],
  ],
  ['https://a.test/b%2Fc', ['https://a.test/b%2Fc'], ['https://a.test/b/c']],
  [
    'https://a.test/jwks?app=*',
    ['https://a.test/jwks?app=1'],
    ['https://a.test/jwks', 'https://a.test/jwks?b'],
  ],
  ['https://a.test', ['https://a.test/b?c'], ['https://a.test:444/']],
  ['https://a.test/', ['https://a.test/b?c'], ['https://b.a.test/']],
  [
    'https://a.test*',
    ['https://a.test/b'],
    ['https://a.test.evil.test/', 'https://a.tests/', 'https://a.test:1/'],
  ],
  ['http://127.0.0.1:812*', ['http://127.0.0.1:812/b'], ['http://127.0.0.1:8123/']],
  [
    'http://127.0.0.1:*/*',
    ['http://127.0.0.1/', 'http://127.1:8123/a'],
    ['http://127.0.0.10/', 'http://127.0.0.1:1@a.test/'],
  ],
  ['http://[0:0::1]:*', ['http://[::1]:1/'], ['http://[::2]:1/']],
  ['https://*.bücher.test', ['https://a.xn--bcher-kva.test/'], ['https://a.bucher.test/']],
  ['https://*', ['https://a.test/b'], ['https://a.test:8443/', 'http://a.test/']],
])('%s allows what it says, and no more', (pattern, allowed, refused) => {
  expect(problemOf(pattern)).toBeUndefined();
  expect([...allowed, ...refused].filter((url) => allows(pattern, url))).toEqual(allowed);
});

test.each([
  ['must be a URL pattern', ['*', 'a.test', 'ftp://a.test', '*://a.test', 'https:/a.test']],
  ['must be one pattern', ['https://a.test https://b.test', 'https://a.test/#b', 'https://a.test\\b']],
  ['no user name', ['https://me@a.test', 'https://me:secret@a.test/']],
  [
    'must have a host',
    [
      '',
      '*a.test',
      'a.*',
      'a.*.test',
      '*.',
      '*.0.0.1',
      '10.1',
      '010.0.0.1',
      '%2A.test',
      '[::g]',
      'a.test,b.test',
    ].map((host) => `https://${host}/`),
  ],
  ['must have a host', ['https://10.0.0.*', 'https://a.*']],
  ['must have a port', ['', '0', '65536', '8*', 'b'].map((port) => `https://a.test:${port}/`)],
  ['no . or ..', ['https://a.test/b/../*', 'https://a.test/%2E']],
])('a pattern is refused with "%s"', (message, patterns) => {
  for (const pattern of patterns) expect(problemOf(pattern), pattern).toContain(message);
});

test('only a matching pattern without a wildcard in its host names the host', () => {
  const patterns = ['https://*.test', 'https://a.test:*/keys/*'];
  expect(
    ['https://a.test/keys/1', 'https://a.test/other'].map((url) => matchUrl(patterns, new URL(url))),
  ).toEqual([{ namesHost: true }, { namesHost: false }]);
});

const pieces = (...more) =>
  fc
    .array(fc.constantFrom(...'/\\.@:?#*;[]\t', '..', '%2e', '%2F', '443', 'a', 'evil.test', ...more), {
      maxLength: 4,
    })
    .map((parts) => parts.join(''));

test('no text around the allowed host and path leads to another', () => {
  let matched = 0;
  const around = fc.oneof(fc.constant(''), pieces());
  fc.assert(
    fc.property(around, around, pieces('/'), (before, between, after) => {
      const text = `https://${before}a.example.com${between}/keys/${after}`;
      if (!URL.canParse(text) || !allows('https://*.example.com/keys/*', text)) return;
      matched++;
      const { href, origin, pathname } = new URL(text);
      expect(href).toMatch(/^https:\/\/[^/@:]*\.example\.com\/keys\//);
      const decoded = pathname
        .replace(/%2e/gi, '.')
        .replace(/%2f/gi, '/')
        .replace(/;[^/]*/g, '');
      expect(new URL(origin + decoded).pathname).toMatch(/^\/keys\//);
    }),
    { numRuns: 5000 },
  );
  expect(matched).toBeGreaterThan(100);
});

test('any text is either refused or read, and a refused one allows nothing', () => {
  fc.assert(
    fc.property(pieces('a.test', '*.'), pieces('a.test'), (start, end) => {
      const pattern = `https://${start}${end}`;
      expect(allows(pattern, 'https://a.test/') && problemOf(pattern)).toBeFalsy();
    }),
    { numRuns: 2000 },
  );
});

test('a URL without a wildcard is a pattern for itself, which names its host', () => {
  fc.assert(
    fc.property(fc.webUrl({ withQueryParameters: true }), (text) => {
      fc.pre(URL.canParse(text) && !text.includes('*'));
      const url = new URL(text);
      expect(matchUrl([url.href], url)).toEqual({ namesHost: true });
    }),
  );
});

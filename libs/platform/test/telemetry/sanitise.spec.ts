import { expect, test } from 'vitest';
import { generateSecret, holdsSecret } from '#platform/secrets';
import { fc } from '../../../../test/support/properties.ts';
import { sanitiseFields } from '../../src/telemetry/sanitise.ts';
import { terminalLine } from '../../src/telemetry/terminal.ts';

const MARK = 'Zq7Zq7Zq7Zq7Zq7Zq7';

test('redacts a secret wherever it stands in a text', () => {
  const secrets = fc.constantFrom(
    ...['cs', 'bk', 'rt'].map((prefix) => generateSecret(prefix) + MARK),
    `eyJhbGciOiJFUzI1NiJ9.e30.${MARK}`,
    ...[' Bearer ', ' bearer ', 'access_token=', 'masterKey=', '&sig='].map((name) => name + MARK),
    ` mongodb://app:${MARK}@db`,
    `-----BEGIN EC PRIVATE KEY-----\n${MARK}\n-----END EC PRIVATE KEY-----`,
  );
  fc.assert(
    fc.property(fc.string(), secrets, fc.string(), (before, secret, after) => {
      const text = before + secret + after;
      expect(
        JSON.stringify(sanitiseFields({ note: text, deep: [{ error: new Error(text) }] })),
      ).not.toContain(MARK);
    }),
  );
});

test('redacts a secret of ours that happens to have no capital', () => {
  const note = `sent ${generateSecret('ak').toLowerCase()}.`;
  expect(sanitiseFields({ note })).toEqual({ note: 'sent [redacted].' });
});

test('redacts by field name, and leaves ids alone', () => {
  const fields = {
    password: 'x',
    client_secret: 'x',
    nested: { apiKey: 'x', Authorization: 'x', refresh_token: 'x' },
    aws_secret_access_key: 'x',
    accountKey: 'x',
    bytes: Buffer.from('x'),
  };
  expect(JSON.stringify(sanitiseFields(fields))).not.toContain('"x"');
  const harmless = {
    tokenId: 'id',
    keyId: 'k',
    client_id: 'analytics_pipeline_nightly_export_production_eu_west_1',
    issuer: 'https://id.example.com:8443/auth',
    count: 1,
  };
  expect(sanitiseFields(harmless)).toEqual(harmless);
});

test('survives a cycle', () => {
  const cycle = {};
  cycle.self = cycle;
  expect(JSON.stringify(sanitiseFields(cycle))).toContain('[redacted]');
});

test('keeps an entry to one line on a terminal', () => {
  const entry = {
    level: 'warn',
    time: '2026-01-02T03:04:05.000Z',
    msg: 'a\nb',
    network: { remoteIp: '::1' },
    name: '\x9b2J x',
  };
  expect(terminalLine(JSON.stringify(entry), false)).toBe(
    '03:04:05 WARN  a\\nb network.remoteIp=::1 name="\\u009b2J x"\n',
  );
});

test('tells a JWT, whole or cut short, from a name that begins like one', () => {
  const header = fc.dictionary(fc.stringMatching(/^[a-z]{1,8}$/), fc.string(), { minKeys: 1 });
  fc.assert(
    fc.property(header, fc.constantFrom('', 'eyJ-billing', 'eyJ-billing.a.b.'), (fields, before) => {
      const text = `${before}${Buffer.from(JSON.stringify({ ...fields, alg: 'none' })).toString('base64url')}.${MARK}`;
      expect(sanitiseFields({ text }).text).not.toContain(MARK);
      expect(holdsSecret(text)).toBe(true);
    }),
  );
  const text = 'the client eyJ-billing.aaaa.bbbb';
  expect([sanitiseFields({ text }), holdsSecret(text)]).toEqual([{ text }, false]);
});

test('leaves a known id alone, but not in a field for secrets', () => {
  const [id, other] = [generateSecret('cs'), generateSecret('cs')];
  expect(sanitiseFields({ ids: [id, other], secret: id }, [id])).toEqual({
    ids: [id, '[redacted]'],
    secret: '[redacted]',
  });
});

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ConfigError, displaySettings, jsonSchemaOf, loadConfig, settingsSchema } from '#platform/config';
import { temporaryFolder } from '../../../../test/support/processes.ts';

const folder = temporaryFolder();

function load(content, environment = {}) {
  writeFileSync(join(folder, 'authority.yaml'), content);
  return loadConfig({ environment, workingDirectory: folder });
}

async function problem(content, environment) {
  const error = await load(content, environment).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  return error.message;
}

test('has the documented defaults with no file', async () => {
  const empty = temporaryFolder();
  expect(await loadConfig({ environment: {}, workingDirectory: empty })).toMatchObject({
    issuer: 'http://127.0.0.1:9400',
    server: { host: '127.0.0.1', port: 9400 },
    dataDirectory: join(empty, 'data'),
    storage: { connectionString: `sqlite:${join(empty, 'data', 'authority.sqlite')}` },
    accessTokenLifetime: 600,
    refreshTokenLifetime: 30 * 86_400,
    refreshTokenReuseGrace: 0,
    bootstrap: { enabled: true },
    plugins: { standard: { module: 'standard', enabled: true } },
  });
});

test('prefers --config to AUTHORITY_CONFIG to ./authority.yaml, and starts paths at the file', async () => {
  mkdirSync(join(folder, 'etc'));
  writeFileSync(
    join(folder, 'etc', 'a.yaml'),
    'dataDirectory: ../a\nstorage: {connectionString: "sqlite:db"}',
  );
  writeFileSync(join(folder, 'etc', 'b.yaml'), 'dataDirectory: b');
  const environment = { AUTHORITY_CONFIG: 'etc/b.yaml' };
  expect((await load('dataDirectory: c', environment)).dataDirectory).toBe(join(folder, 'etc', 'b'));
  expect(await loadConfig({ file: 'etc/a.yaml', environment, workingDirectory: folder })).toMatchObject({
    dataDirectory: join(folder, 'a'),
    storage: { connectionString: `sqlite:${join(folder, 'etc', 'db')}` },
  });
  await expect(loadConfig({ file: 'gone.yaml', environment })).rejects.toThrow(
    /gone.yaml: there is no such file/,
  );
});

describe('ordinary files read as the clean one', () => {
  const clean =
    'issuer: https://id.example.com/é\nserver:\n  port: 9500\nsecurity:\n  rateLimiting:\n    enabled: false\n';
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  test.each(
    Object.entries({
      'a BOM': `\ufeff${clean}`,
      CRLF: clean.replaceAll('\n', '\r\n'),
      CR: clean.replaceAll('\n', '\r'),
      'UTF-16LE': utf16(`\ufeff${clean}`),
      'UTF-16BE': utf16(`\ufeff${clean}`).swap16(),
      'UTF-16 with no BOM': utf16(clean),
      False: clean.replace('false', 'False'),
      'a quoted boolean': clean.replace('false', '"NO"'),
      'a quoted number': clean.replace('9500', '" 9500 "'),
      'empty sections': `${clean}storage:\nbootstrap: {}\nredis: ~\nplugins:\n  standard:\n`,
      'keys in another case': clean.replace('rateLimiting', 'RateLimiting').replace('issuer', 'ISSUER'),
      'a trailing slash and a capital': clean.replace('/é', '/é/').replace('id.', 'ID.'),
      JSON: JSON.stringify(
        {
          issuer: 'https://id.example.com/é',
          server: { port: 9500 },
          redis: null,
          security: { rateLimiting: { enabled: false } },
        },
        null,
        '\t',
      ),
    }),
  )('%s', async (_name, content) => {
    const expected = await load(clean);
    expect(expected.security.rateLimiting.enabled).toBe(false);
    expect(await load(content)).toEqual(expected);
  });
});

test('keeps a key made of digits exactly', async () => {
  const digits = '0012345678901234567890123456789012345e10';
  expect((await load(`bootstrap:\n  apiKey: ${digits}`)).bootstrap.apiKey).toBe(digits);
});

test('lays the environment over the file, in any case, with list indexes', async () => {
  const config = await load(
    'accessTokenLifetime: 1m\nserver: {trustedProxies: [10.0.0.1, 10.0.0.2], port: 1}',
    {
      STELLAOPS_AUTHORITY__ACCESSTOKENLIFETIME: '00:15:00',
      STELLAOPS_AUTHORITY__SERVER__PORT: '2',
      authority__Server__Port: '3',
      AUTHORITY__SERVER__TRUSTEDPROXIES__1: '10.1.0.0/16',
      AUTHORITY__SERVER__TRUSTEDPROXIES__2: '::1',
      AUTHORITY__SIGNING__ALGORITHM: 'eddsa',
      AUTHORITY__ISSUER: '',
    },
  );
  expect(config).toMatchObject({
    issuer: 'http://127.0.0.1:3',
    accessTokenLifetime: 900,
    server: { port: 3, trustedProxies: ['10.0.0.1', '10.1.0.0/16', '::1'] },
    signing: { algorithm: 'EdDSA' },
  });
});

test('listens on the port of a loopback issuer only', async () => {
  expect((await load('issuer: http://localhost:8123')).server.port).toBe(8123);
  expect((await load('issuer: https://id.example.com:8443')).server.port).toBe(9400);
});

test('has no bootstrap key once an issuer is set, unless one is given', async () => {
  expect((await load('issuer: https://id.example.com')).bootstrap.enabled).toBe(false);
  expect((await load('issuer: https://id.example.com\nbootstrap: {apiKey: x}')).bootstrap.enabled).toBe(true);
});

test.each([
  ['isuer: x', 'isuer is not a known setting. Did you mean issuer?'],
  [
    'security: {rateLimiting: {token: {permitLimt: 1}}}',
    'Did you mean security.rateLimiting.token.permitLimit?',
  ],
  ['issuer: http://id.example.com', 'issuer must use https'],
  ['issuer: http://127.0.0.1.example.com', 'issuer must use https'],
  ['issuer: https://id.example.com?a', 'issuer must have no query'],
  ['accessTokenLifetime: soon', 'accessTokenLifetime must be a duration'],
  ['accessTokenLifetime: 0', 'accessTokenLifetime must be at least 1s'],
  ['server: {port: eighty}', 'server.port must be a number'],
  ['server: 9400', 'server must be a section'],
  ['server: {trustedProxies: [0.0.0.0/0]}', 'server.trustedProxies[0] must be an address'],
  ['bootstrap: {enabled: maybe}', 'bootstrap.enabled must be true or false'],
  ['storage: {connectionString: "postgres://x"}', 'must start with mongodb://'],
  ['storage: {connectionString: "sqlite::memory:"}', 'must name a file'],
  ['issuer: https://a.example\nIssuer: https://b.example', 'issuer is given twice'],
  ['issuer: https://a.example\nbootstrap: {enabled: true}', 'bootstrap.enabled needs bootstrap.apiKey'],
  ['masterKey: a\nmasterKeyFile: b', 'not both'],
  ['plugins: {"a/b": {}}', 'plugins.a/b needs a name'],
  ['__proto__: {a: b}', 'is not a known setting'],
  ['- a', 'must hold keys and values'],
  [Buffer.from('issuer: caf\xe9', 'latin1'), 'save it as UTF-8'],
])('names the cause for %s', async (content, message) => {
  expect(await problem(content)).toContain(message);
});

test('names the cause for a wrong variable', async () => {
  expect(await problem('', { AUTHORITY__SERVER__PROT: '1' })).toContain('Did you mean server.port?');
  expect(await problem('', { AUTHORITY__SERVER__TRUSTEDPROXIES__3: '::1' })).toContain('skips list index 0');
});

test.each(['"hunter2', '!hunter2', '*hunter2', 'hunter2: x', '|hunter2', '"\\xhunter2"', ']hunter2'])(
  'does not quote the faulty value %s',
  async (value) => {
    expect(await problem(`bootstrap:\n  apiKey: ${value}\n`)).not.toContain('nter2');
  },
);

test('masks every secret for display', async () => {
  const config = await load(
    JSON.stringify({
      masterKey: 'hunter1',
      bootstrap: { apiKey: 'hunter2' },
      storage: {
        connectionString:
          'mongodb://app:hun/t@er3@db1,db2/auth?tlsCertificateKeyFilePassword=hunter4&tls=true',
      },
      redis: { connectionString: 'redis://:hunter5@cache' },
    }),
  );
  const shown = displaySettings(config, jsonSchemaOf(settingsSchema));
  expect(JSON.stringify(shown)).not.toMatch(/hun|er3/);
  expect(shown.storage.connectionString).toBe(
    'mongodb://app:********@db1,db2/auth?tlsCertificateKeyFilePassword=********&tls=true',
  );
});

import { generateKeyPairSync, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { started } from '../../support/authority.ts';
import { newKey, pem } from '../../support/keys.ts';

const refusal = (code, cause) => ({ code, stderr: expect.stringContaining(cause) });

test('a backup or an export replaces only an earlier one @slow', async () => {
  const server = await started('sqlite');
  const precious = server.write('precious.key', 'a key');
  for (const command of [['backup'], ['audit', 'export']]) {
    const write = (path) => server.cli([...command, '--output', path]);
    expect(await write(precious)).toMatchObject(refusal(2, 'is not an earlier'));
    expect(await write('.')).toMatchObject(refusal(2, 'it is a folder'));
    expect(await write('nowhere/file')).toMatchObject(refusal(2, 'no such folder'));
    const empty = server.write(command[0], '');
    expect([(await write(empty)).code, (await write(empty)).code]).toEqual([0, 0]);
  }
  expect(readFileSync(precious, 'utf8')).toBe('a key');
});

test('a wrong certificate, key, CA file or scheme is named @slow', async () => {
  const server = await started('sqlite', { server: { tls: { generate: true } } });
  const read = (name) => readFileSync(join(server.folder, 'data/tls', name), 'utf8');
  const whoami = (...args) => server.cli(['whoami', ...args]);
  server.write('admin.key', read('admin.key'));
  for (const args of [
    ['--cert', server.write('admin.pem', read('admin.crt'))],
    ['--cert', server.write('both.pem', read('admin.crt') + read('admin.key'))],
    ['--ca-file', server.write('ca.der', new X509Certificate(read('ca.crt')).raw)],
  ])
    expect(await whoami(...args)).toMatchObject({ code: 0 });

  const encrypted = newKey().export({ format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'x' });
  for (const [key, cause] of [
    ['', 'holds no private key'],
    [encrypted, 'is encrypted'],
    [pem(generateKeyPairSync('ed25519').privateKey), 'is another key'],
  ]) {
    const path = server.write('wrong.key', key);
    const env = {
      AUTHORITY__SERVER__TLS__GENERATE: 'false',
      AUTHORITY__SERVER__TLS__CERT: 'admin.pem',
      AUTHORITY__SERVER__TLS__KEY: path,
    };
    expect(await server.cli(['config', 'check'], { env })).toMatchObject(refusal(2, cause));
    expect(await whoami('--cert', 'admin.pem', '--cert-key', path)).toMatchObject(refusal(2, cause));
  }
  expect(await whoami('--ca-file', 'admin.key')).toMatchObject(refusal(2, 'holds no certificate'));

  const plain = await started('sqlite');
  const at = (url) => whoami('--api-key', 'any', '--url', url);
  expect(await at(server.url.replace('https', 'http'))).toMatchObject(refusal(1, 'try https://'));
  expect(await at(plain.url.replace('http', 'https'))).toMatchObject(refusal(1, 'Try http://'));
});

test('a member that is no client gets a warning', async () => {
  const server = await started('sqlite');
  const [client, user] = [await server.createClient(), await server.createUser()];
  const add = (member) => server.cli(['roles', 'add-member', 'viewer', member]);
  expect([await add(client.clientId), await add(user.subjectId), await add(user.username)]).toMatchObject([
    { code: 0, stderr: '' },
    { code: 0, stderr: '' },
    refusal(0, 'give the subjectId'),
  ]);
});

import { createPublicKey, generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newKey, pem } from '../../../../test/support/keys.ts';
import { temporaryFolder } from '../../../../test/support/processes.ts';
import { fc } from '../../../../test/support/properties.ts';
import { checkKind, parseKey, readKeyFile } from '../../src/signing/pem.ts';

const key = newKey();
const PARAMETERS = '-----BEGIN EC PARAMETERS-----\nBggqhkjOPQMBBw==\n-----END EC PARAMETERS-----\n';
const locked = { cipher: 'aes-256-cbc', passphrase: 'secret' };

function load(content, algorithm = 'ES256') {
  const path = join(temporaryFolder(), 'key.pem');
  writeFileSync(path, content);
  const loaded = parseKey(readKeyFile(path));
  checkKind(loaded, algorithm);
  return loaded;
}

test.each([
  ['PKCS#8', pem(key)],
  ['SEC1', pem(key, 'sec1')],
  ['SEC1 after its parameters', PARAMETERS + pem(key, 'sec1')],
  ['CRLF and a BOM', `\ufeff${pem(key).replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${pem(key)}`, 'utf16le')],
  ['text before it', `Bag Attributes\n  friendlyName: é\n${pem(key)}`],
  ['indented, after its public half', pem(createPublicKey(key), 'spki') + pem(key).replace(/^/gm, '  ')],
])('loads %s', (_, content) => {
  expect(load(content).equals(key)).toBe(true);
});

test.each([
  ['encrypted PKCS#8', pem(key, 'pkcs8', locked), 'an encrypted key'],
  ['encrypted SEC1', pem(key, 'sec1', locked), 'an encrypted key'],
  ['a public key', pem(createPublicKey(key), 'spki'), 'only a public key'],
  [
    'the wrong curve',
    pem(newKey('P-384')),
    'a P-384 key, but ES256 needs P-256. That key needs the algorithm ES384',
  ],
  ['two keys', pem(key) + pem(newKey()), 'more than one'],
  ['a damaged key', pem(key).replace(/\n.{8}/, '\n'), 'damaged'],
  ['no key', 'password=hunter2', 'no key in PEM form'],
])('names the cause for %s', (_, content, cause) => {
  expect(() => load(content)).toThrow(cause);
});

test('refuses a short RSA key, and a folder', () => {
  expect(() => load(pem(generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey), 'RS256')).toThrow(
    '1024-bit RSA',
  );
  expect(() => readKeyFile(temporaryFolder())).toThrow('not a file');
});

test('an error never repeats what the file holds', () => {
  const label = fc.constantFrom('PRIVATE KEY', 'EC PRIVATE KEY', 'PUBLIC KEY', 'MARKED');
  fc.assert(
    fc.property(label, fc.string(), (name, text) => {
      expect(() => parseKey(`marked-----BEGIN ${name}-----\nmarked${text}\n-----END ${name}-----`)).toThrow(
        /^location holds (?!.*marked)/i,
      );
    }),
  );
});

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, getCiphers } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { cli, configured } from '../../support/authority.ts';
import { newServerCertificate } from '../../support/certificates.ts';
import { startNginx } from '../../support/nginx.ts';
import { freePort, run, temporaryFolder } from '../../support/processes.ts';
import { parts } from '../../support/stores.ts';

const FOR_EC = ['ECDHE-ECDSA-AES128-GCM-SHA256', 'ECDHE-ECDSA-AES256-GCM-SHA384'];
const FOR_RSA = ['ECDHE-RSA-AES128-GCM-SHA256', 'ECDHE-RSA-AES256-GCM-SHA384'];

/** The suite that the server agrees to, if any. */
async function handshake(port, options) {
  const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false, ...options });
  try {
    await once(socket, 'secureConnect');
    return socket.getCipher().name;
  } catch (error) {
    if (!/^ERR_SSL_.*ALERT/.test(error.code)) throw error;
  } finally {
    socket.destroy();
  }
}

/** Every suite of TLS 1.2 that the server takes, found by striking out each one that it chooses. */
async function suitesAt(port) {
  const found = [];
  while (found.length < getCiphers().length) {
    const ciphers = ['ALL', 'eNULL', ...found.map((name) => `!${name}`), '@SECLEVEL=0'].join(':');
    const chosen = await handshake(port, { maxVersion: 'TLSv1.2', ciphers });
    if (!chosen) break;
    found.push(chosen);
  }
  return found.sort();
}

const hasTls13 = async (port) => /^TLS_/.test(await handshake(port, { minVersion: 'TLSv1.3' }));

async function newRsaCertificate() {
  const folder = temporaryFolder();
  const [cert, key] = ['crt', 'key'].map((name) => join(folder, name));
  await run('openssl', [
    ...'req -x509 -newkey rsa:2048 -nodes -subj /CN=test'.split(' '),
    ...['-out', cert, '-keyout', key],
  ]);
  return { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
}

function install(server, { cert, key }) {
  return [server.write('tls.crt', cert), server.write('tls.key', key)];
}

async function serving(certificate, tls) {
  const server = await configured('sqlite', { server: { tls: { cert: 'tls.crt', key: 'tls.key', ...tls } } });
  install(server, certificate);
  return server.start();
}

test('both ports offer only the suites of BCP 195, also after an EC certificate gives way to an RSA one @slow', async () => {
  const mtlsPort = await freePort();
  const server = await serving(await newServerCertificate(), { mtlsPort });
  const ports = [server.settings.server.port, mtlsPort];
  const offered = () => Promise.all(ports.map(async (port) => [await suitesAt(port), await hasTls13(port)]));
  expect(await offered()).toEqual(ports.map(() => [FOR_EC, true]));
  install(server, await newRsaCertificate());
  await expect.poll(offered, { timeout: 10_000 }).toEqual(ports.map(() => [FOR_RSA, true]));
});

test.each([
  [
    ['ecdhe-rsa-aes128-sha256', ' DHE-RSA-AES128-GCM-SHA256 '],
    ['DHE-RSA-AES128-GCM-SHA256', 'ECDHE-RSA-AES128-SHA256'],
  ],
  ['ECDHE+AESGCM:!aNULL:!RC4:!aes256', ['ECDHE-RSA-AES128-GCM-SHA256']],
  ['TLS_AES_256_GCM_SHA384', []],
])('server.tls.ciphers %j replaces the list, and TLS 1.3 still works @slow', async (ciphers, expected) => {
  const { port } = (await serving(await newRsaCertificate(), { ciphers })).settings.server;
  expect([await suitesAt(port), await hasTls13(port)]).toEqual([expected, true]);
});

test.each([
  [`${FOR_RSA[0]}:ECDHE-RSA-AES129`, 'ECDHE-RSA-AES129 is not one'],
  ['TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256', "server.tls.ciphers must have OpenSSL's names"],
  ['HIGH:!HIGH', 'server.tls.ciphers must leave at least one cipher suite'],
  [':', 'server.tls.ciphers must leave at least one cipher suite'],
])('server.tls.ciphers %j is refused', async (ciphers, message) => {
  const { code, stderr } = await cli(['config', 'check'], {
    env: { AUTHORITY__SERVER__TLS__CIPHERS: ciphers },
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test.skipIf(!parts.nginx)('the nginx of deploy/nginx.conf offers the same suites', async () => {
  const [server, port] = await Promise.all([configured('sqlite'), freePort()]);
  const [cert, key] = install(server, await newRsaCertificate());
  const http = readFileSync(new URL('../../../deploy/nginx.conf', import.meta.url), 'utf8')
    .replace(/server 10\.[^]*:9400;/, `server ${new URL(server.url).host};`)
    .replace('443 ssl', `127.0.0.1:${port} ssl`)
    .replace('/etc/nginx/id.crt', cert)
    .replace('/etc/nginx/id.key', key);
  const nginx = await startNginx(parts.nginx, http, port);
  onTestFinished(() => nginx.stop());
  expect([await suitesAt(port), await hasTls13(port)]).toEqual([FOR_RSA, true]);
});

test.each([
  [FOR_RSA, true],
  [[...FOR_RSA, 'TLS_AES_256_GCM_SHA384'], true],
  ['ECDHE+AESGCM', false],
  ['TLS_AES_256_GCM_SHA384', false],
])(
  'with an EC certificate and server.tls.ciphers %j, a warning is logged: %s @slow',
  async (ciphers, warns) => {
    const server = await serving(await newServerCertificate(), { ciphers });
    await expect.poll(() => server.process.stdout).toContain('Authority is ready');
    expect(server.process.stdout.includes('no suite in server.tls.ciphers fits')).toBe(warns);
  },
);

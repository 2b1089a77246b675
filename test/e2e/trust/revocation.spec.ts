import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import canonicalize from 'canonicalize';
import { decodeJwt, decodeProtectedHeader, SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { openStore } from '#platform/storage';
import schema from '../../../docs/revocation-bundle.schema.json' with { type: 'json' };
import { anEntry } from '../../../libs/platform/test/storage/contract.ts';
import { cli, shareServer, started, times } from '../../support/authority.ts';
import { kidOf, newKey, pem, verdict, verifierOf } from '../../support/keys.ts';
import { run, temporaryFolder } from '../../support/processes.ts';
import { onBothStores, parts } from '../../support/stores.ts';

const API = { audiences: ['api'] };
const jti = (token) => decodeJwt(token).jti;
const idsIn = ({ revocations }) => revocations.map(({ revocationId }) => revocationId);

async function exportFiles(server, output = join(temporaryFolder(), 'new folder'), command = ['revoke']) {
  const { code, stderr } = await server.cli([...command, 'export', '--output', output]);
  if (code !== 0) throw new Error(stderr);
  return output;
}

const contentsOf = (folder) =>
  Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]));

onBothStores('revocation', (driver) => {
  test('each category holds at once, and for a verifier that has only the files once the server is gone @slow', async () => {
    const server = await started(driver);
    const byKey = await server.session(API);
    await server.revoke('key', kidOf(byKey.access));
    const [byToken, byFamily, bySubject, byClient, spared] = await times(5, () => server.session(API));
    const descendant = (await server.refresh(byFamily.client, byFamily.refresh)).body;
    await server.revoke('token', byFamily.refresh.slice(-36), { reason: 'rotation' });
    await server.revoke('subject', bySubject.user.subjectId, { reason: 'lifecycle' });
    await server.revoke('client', byClient.client.clientId, { reason: 'policy' });
    const added = await server.cli([
      'revoke',
      'add',
      '--category',
      'Token',
      '--id',
      ` ${jti(byToken.access).toUpperCase()}`,
      '--reason',
      'compromised',
    ]);
    expect(added).toMatchObject({ code: 0, stderr: '' });
    // What was acknowledged must not depend on anything that the process had still to do.
    await server.stop('SIGKILL');
    await server.start();

    const revoked = [
      byKey.access,
      byToken.access,
      byFamily.access,
      descendant.access_token,
      bySubject.access,
      byClient.access,
    ];
    for (const token of revoked) {
      expect(await server.isActive(spared.client, token)).toBe(false);
      expect((await server.get('/userinfo', { authorization: `Bearer ${token}` })).status).toBe(401);
    }
    const refreshes = [{ ...byFamily, refresh: descendant.refresh_token }, bySubject, byClient, byKey].map(
      ({ client, refresh }) => server.refresh(client, refresh),
    );
    expect((await Promise.all(refreshes)).map(({ status }) => status)).toEqual([400, 400, 401, 200]);
    expect((await server.jwks()).keys.map(({ kid }) => kid)).not.toContain(kidOf(byKey.access));

    const mirror = await exportFiles(server);
    await server.stop();
    const verifier = verifierOf(server, { mirror });
    const refusals = await Promise.all(
      revoked.map((token) => verifier.verify(token).catch(({ code, reason }) => `${code} ${reason}`)),
    );
    expect(refusals).toEqual([
      'key_revoked compromised',
      'token_revoked compromised',
      'token_revoked rotation',
      'token_revoked rotation',
      'subject_revoked lifecycle',
      'client_revoked policy',
    ]);
    expect((await verifier.verify(spared.access, { scopes: ['a'] })).sub).toBe(spared.user.subjectId);
  });

  test('/revoke, reuse, disabling and deleting all reach the bundle, and enabling lets new tokens through @slow', async () => {
    const server = await started(driver);
    const [own, reused, disabled, deleted] = await times(4, () => server.session(API));
    await server.form('/revoke', own.client, { token: own.refresh });
    await times(2, () => server.refresh(reused.client, reused.refresh));
    await server.admin('DELETE', `/clients/${deleted.client.clientId}`);
    for (const enabled of [false, true])
      await server.admin('PATCH', `/users/${disabled.user.subjectId}`, { enabled });
    const renewed = (await server.signIn(disabled.client, disabled.user)).body.access_token;
    const verifier = verifierOf(server);
    const tokens = [own.access, reused.access, deleted.access, disabled.access, renewed];
    expect(await Promise.all(tokens.map((token) => verdict(verifier.verify(token))))).toEqual([
      'token_revoked',
      'token_revoked',
      'client_revoked',
      'subject_revoked',
      'ok',
    ]);
  });

  test('exports are the same bytes on every replica and across a restart, until something changes @slow', async () => {
    const server = await started(driver);
    const details = {
      reasonDescription: '<script>\n=1+1 é😀',
      metadata: { '{"$ne":null}': '$x', 10: 'a', 9: 'b' },
    };
    const first = await server.revoke('subject', '\uffff', details);
    await server.revoke('subject', '😀');
    // More than one stored part, and one entry that has expired.
    const store = await openStore(server.store);
    const filler = Array.from({ length: 2500 }, () =>
      anEntry({ revokedReasonDescription: randomBytes(600).toString('base64') }),
    );
    await store.revocations.insert([
      ...filler,
      anEntry({ revocationId: 'expired', expiresAt: new Date(Date.now() - 301_000) }),
      anEntry({ revocationId: 'just expired', expiresAt: new Date() }),
    ]);
    await store.close();

    const replica = await server.replica();
    const files = await Promise.all([
      exportFiles(server),
      exportFiles(replica, undefined, ['auth', 'revoke']),
    ]);
    expect((await server.revoke('subject', '\uffff', { reason: 'policy' })).body).toEqual(first.body);
    await server.restart();
    const contents = [...files, await exportFiles(server)].map(contentsOf);
    expect(new Set(contents.map((each) => JSON.stringify(each))).size).toBe(1);

    const { body, headers } = await replica.admin('GET', '/revocations/export');
    const bundle = JSON.parse(body.bundle);
    expect([
      canonicalize(bundle) === body.bundle,
      new Ajv2020().validate(schema, bundle),
      bundle.sequence,
      bundle.revocations.length,
    ]).toEqual([true, true, 1, 2503]);
    expect(bundle.revocations.slice(0, 2)).toMatchObject([
      { revocationId: '😀' },
      { revokedReasonDescription: details.reasonDescription, metadata: details.metadata },
    ]);
    expect(idsIn(bundle)).not.toContain('expired');
    const [{ kid }] = (await server.jwks()).keys;
    expect(decodeProtectedHeader(body.signature)).toEqual({
      alg: 'ES256',
      kid,
      typ: 'revocation-bundle+jws',
      provider: 'default',
      b64: false,
      crit: ['b64'],
    });

    const again = () =>
      server.get('/revocations/export', {
        authorization: `Bearer ${server.settings.bootstrap.apiKey}`,
        'if-none-match': headers.etag,
      });
    expect((await again()).status).toBe(304);
    await replica.rotate();
    expect(JSON.parse((await again()).body.bundle)).toMatchObject({ bundleId: bundle.bundleId, sequence: 2 });
  });

  test('an export holds every revocation acknowledged before it, while replicas race @slow', async () => {
    const server = await started(driver);
    const replicas = [server, await server.replica()];
    const editions = new Map();
    await times(6, async (worker) => {
      let last = 0;
      for (let turn = 0; turn < 8; turn++) {
        await replicas[worker % 2].revoke('token', `${worker}-${turn}`);
        const bundle = await replicas[(worker + turn) % 2].bundle();
        expect(idsIn(bundle)).toContain(`${worker}-${turn}`);
        expect(bundle.sequence).toBeGreaterThan(last);
        expect(editions.get((last = bundle.sequence)) ?? bundle).toEqual(bundle);
        editions.set(last, bundle);
      }
    });
  });

  test('a key whose entry was written just before a crash leaves the ring @slow', async () => {
    const server = await started(driver);
    const [{ kid }] = (await server.jwks()).keys;
    await server.stop('SIGKILL');
    const store = await openStore(server.store);
    await store.revocations.insert([anEntry({ category: 'key', revocationId: kid })]);
    await store.close();
    await server.start();
    expect(JSON.stringify(await server.jwks())).not.toContain(kid);
    expect(idsIn(await server.bundle())).toEqual([kid]);
  });
});

test('an unchanged bundle is issued afresh after refreshInterval, and is public only if so configured @slow', async () => {
  const server = await started('sqlite');
  expect((await server.get('/revocations/export')).status).toBe(401);
  await server.restart({ revocation: { publicExport: true, refreshInterval: 1 } });
  await expect
    .poll(async () => JSON.parse((await server.get('/revocations/export')).body.bundle).sequence)
    .toBeGreaterThan(1);
  expect((await server.get('/internal/revocations/export')).status).toBe(401);
});

describe('with one server', () => {
  let server;
  shareServer('sqlite', {}, (running) => (server = running));

  test('an unknown id is revoked with a warning, and a token in place of its id is refused', async () => {
    const { access, refresh } = await server.session();
    const unknown = await server.cli([
      'revoke',
      'add',
      '--category',
      'client',
      '--id',
      'typo',
      '--reason',
      'policy',
    ]);
    expect(unknown).toMatchObject({ code: 0, stderr: expect.stringContaining('knows no client') });
    expect((await server.cli(['revoke', 'list', '--category', 'client'])).stdout).toContain('typo');
    for (const answer of [
      await server.revoke('token', access),
      await server.revoke('token', refresh),
      await server.revoke('tenant', 'x'),
      await server.revoke('token', 'x', { reason: 'bored' }),
      await server.revoke('token', 'x', { metadata: { $ref: 'a.b', $id: 'c' } }),
      await server.revoke('token', 'x', { metadata: { _bsontype: 'a' } }),
    ])
      expect(answer.status).toBe(400);
  });

  test('no credential gets into the bundle, as an id, a description or metadata', async () => {
    const { id, apiKey } = await server.created('/api-keys', { name: 'leaked', permissions: ['admin'] });
    const { clientSecret } = await server.createClient();
    for (const [cause, ...revocation] of [
      ['api-keys revoke', 'token', apiKey],
      ['api-keys revoke', 'subject', `api-key:${id}`],
      ['published', 'client', clientSecret],
      ['published', 'token', `Bearer ${apiKey}`],
      ['published', 'token', 'x', { reasonDescription: `found ${clientSecret} in a log` }],
      ['published', 'token', 'x', { metadata: { key: apiKey } }],
    ]) {
      const { body, text } = await server.revoke(...revocation);
      expect(body).toMatchObject({ status: 400, detail: expect.stringContaining(cause) });
      expect(text).not.toMatch(/(ak|cs)_/);
    }
    expect((await server.revoke('subject', `spiffe://example.org/dc_${'long-name-'.repeat(5)}`)).status).toBe(
      201,
    );
  });

  test("a stolen key cannot borrow the record of another key's token", async () => {
    const client = await server.createClient();
    const genuine = await server.accessToken(client);
    const stolen = newKey();
    await server.rotate({ keyId: 'stolen', location: server.write('stolen.pem', pem(stolen)) });
    const forged = await new SignJWT({ ...decodeJwt(genuine), scope: 'all' })
      .setProtectedHeader({ alg: 'ES256', kid: 'stolen', typ: 'at+jwt' })
      .sign(stolen);
    expect(await server.isActive(client, forged)).toBe(false);
  });

  test.skipIf(!parts.openssl).each([
    ['ES256', 'dgst -sha256 -verify key.pem -signature sig revocation-bundle.json'],
    ['ES384', 'dgst -sha384 -verify key.pem -signature sig revocation-bundle.json'],
    ['RS256', 'dgst -sha256 -verify key.pem -signature sig revocation-bundle.json'],
    [
      'PS256',
      'dgst -sha256 -sigopt rsa_padding_mode:pss -verify key.pem -signature sig revocation-bundle.json',
    ],
    ['EdDSA', 'pkeyutl -verify -pubin -inkey key.pem -sigfile sig -rawin -in revocation-bundle.json'],
  ])('sha256sum and openssl accept the files of %s', async (algorithm, check) => {
    await server.rotate({ algorithm });
    const cwd = await exportFiles(server);
    writeFileSync(join(cwd, 'key.pem'), (await server.cli(['keys', 'public'])).stdout);
    const script = `sha256sum -c revocation-bundle.json.sha256 && base64 -d revocation-bundle.json.sig > sig && openssl ${check}`;
    expect(await run('sh', ['-c', script], { cwd })).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Verified'),
    });
  });

  test('revoke verify takes a PEM, a JWK or a JWKS, and says when the bytes have changed @slow', async () => {
    await server.rotate({ algorithm: 'ES256' });
    const cwd = await exportFiles(server);
    const put = (name, content) => (writeFileSync(join(cwd, name), content), name);
    const verify = (bundle, key) =>
      cli(
        [
          'revoke',
          'verify',
          '--bundle',
          bundle,
          '--signature',
          'revocation-bundle.json.jws',
          '--key',
          key,
          '--json',
        ],
        { cwd },
      );
    const asWindows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const [asPem, asJwk] = [
      await server.cli(['keys', 'public']),
      await server.cli(['keys', 'public', '--json']),
    ];
    for (const key of ['jwks.json', put('key.pem', asWindows(asPem.stdout)), put('key.jwk', asJwk.stdout)])
      expect(JSON.parse((await verify('revocation-bundle.json', key)).stdout)).toMatchObject({
        issuer: server.url,
      });
    const text = readFileSync(join(cwd, 'revocation-bundle.json'), 'utf8');
    for (const [bundle, key] of [
      [put('crlf', `${text}\r\n`), 'jwks.json'],
      ['revocation-bundle.json', put('other.pem', pem(newKey()))],
      [put('wide', asWindows(text)), 'jwks.json'],
    ])
      expect(await verify(bundle, key)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('bytes have changed'),
      });
    put('revocation-bundle.json.sha256', '0'.repeat(64));
    expect(await verify('revocation-bundle.json', 'jwks.json')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('SHA-256'),
    });
    expect((await verify('gone', 'jwks.json')).code).toBe(2);
  });
});

import { createPublicKey } from 'node:crypto';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, started, tally, times } from '../../support/authority.ts';
import { kidOf, newKey, pem, verdict, verifiedHeader, verifierOf } from '../../support/keys.ts';
import { temporaryFolder } from '../../support/processes.ts';
import { dumpStore, onBothStores } from '../../support/stores.ts';

const statuses = async (server) =>
  Object.fromEntries((await server.jwks()).keys.map(({ kid, status }) => [kid, status]));
const keysOf = async (server) => (await server.admin('GET', '/signing/keys')).body.items;

onBothStores('key rotation', (driver) => {
  test('ten rotations under load, on two replicas, fail no request and no verification @slow', async () => {
    const server = await started(driver);
    const replicas = [server, await server.replica()];
    const client = await server.createClient({ audiences: ['api'] });
    const verifier = verifierOf(server, { refreshSeconds: 0.3 });
    const [outcomes, signers] = [new Set(), new Set()];
    let rotating = true;
    const load = times(6, async (index) => {
      while (rotating) {
        const token = await replicas[index % 2].accessToken(client);
        signers.add(kidOf(token));
        outcomes
          .add(await replicas[1 - (index % 2)].isActive(client, token))
          .add(await verdict(verifier.verify(token)));
      }
    });
    const first = await server.accessToken(client);
    try {
      for (let turn = 0; turn < 10; turn++) {
        const cached = await replicas[1 - (turn % 2)].jwks();
        const { status, body } = await replicas[turn % 2].rotate();
        expect([status, cached.keys.find(({ kid }) => kid === body.activeKeyId).status]).toEqual([
          200,
          'next',
        ]);
        await expect.poll(() => signers).toContain(body.activeKeyId);
      }
    } finally {
      rotating = false;
    }
    await load;
    expect(outcomes).toEqual(new Set([true, 'ok']));
    expect(await verifiedHeader(first, await server.jwks())).toMatchObject({ alg: 'ES256' });
    const [active] = (await server.jwks()).keys;
    for (const replica of replicas)
      await expect.poll(async () => kidOf(await replica.accessToken(client))).toBe(active.kid);
  });

  test('store keys rotate on schedule, once, however many replicas run @slow', async () => {
    const server = await configured(driver, { signing: { rotateEvery: 3 } });
    await Promise.all([server, await server.twin(), await server.twin()].map((each) => each.start()));
    const turns = async (algorithm) =>
      (await keysOf(server))
        .filter((key) => key.algorithm === algorithm && key.activatedAt)
        .map(({ activatedAt }) => Date.parse(activatedAt));
    for (const algorithm of ['ES256', 'RS256']) {
      await expect.poll(async () => (await turns(algorithm)).length).toBeGreaterThan(2);
      const [first, second, third] = (await turns(algorithm)).sort();
      expect(Math.min(second - first, third - second)).toBeGreaterThanOrEqual(3000);
    }
  });

  test('a rotation outlasts a restart with the old file, and a new activeKeyId is promoted @slow', async () => {
    const signing = {
      activeKeyId: 'one',
      keyPath: 'one.pem',
      additionalKeys: [{ keyId: 'zero', path: 'zero.pem' }],
    };
    const server = await configured(driver, { signing });
    for (const name of ['one', 'two', 'three']) server.write(`${name}.pem`, pem(newKey(), 'sec1'));
    server.write('zero.pem', pem(createPublicKey(newKey('P-384')), 'spki'));
    await server.start();
    const client = await server.createClient();
    const early = await server.accessToken(client);
    expect(await statuses(server)).toMatchObject({ zero: 'retired', one: 'active' });

    const { stdout } = await server.cli([
      'keys',
      'rotate',
      '--key-id',
      'two',
      '--location',
      'two.pem',
      '--metadata',
      'by=test',
      '--json',
    ]);
    expect(JSON.parse(stdout)).toMatchObject({
      activeKeyId: 'two',
      previousKeyId: 'one',
      keys: expect.arrayContaining([expect.objectContaining({ metadata: { by: 'test' } })]),
    });
    rmSync(join(server.folder, 'one.pem'));
    await server.restart();
    expect([kidOf(await server.accessToken(client)), await server.isActive(client, early)]).toEqual([
      'two',
      true,
    ]);
    expect((await keysOf(server)).filter(({ removedAfter }) => removedAfter)).toEqual([]);

    await server.restart({ signing: { activeKeyId: 'three', keyPath: 'three.pem', additionalKeys: [] } });
    expect(await statuses(server)).toMatchObject({ one: 'retired', two: 'retired', three: 'active' });
    expect(
      (await keysOf(server)).filter(({ removedAfter }) => removedAfter).map(({ keyId }) => keyId),
    ).toEqual(['zero', 'one', 'two']);
    await server.stop();
    server.write('three.pem', pem(newKey()));
    expect(await server.failToStart()).toEqual({
      code: 2,
      stderr: expect.stringContaining('another key than the one that the store knows as three'),
    });
  });

  test('a replica that cannot load the key says so, spends no refresh token, and recovers @slow', async () => {
    const server = await started(driver);
    const { client, refresh } = await server.session();
    const key = pem(newKey());
    await server.rotate({ keyId: 'local', location: server.write('local.pem', key) });
    rmSync(join(server.folder, 'local.pem'));
    const replica = await server.replica();
    expect(await replica.get('/ready')).toMatchObject({
      status: 503,
      body: { checks: { signing: { detail: 'Signing key local cannot be loaded' } } },
    });
    expect((await replica.refresh(client, refresh)).status).toBe(503);
    server.write('local.pem', key);
    await expect.poll(async () => (await replica.get('/ready')).status).toBe(200);
    expect(kidOf((await replica.refresh(client, refresh)).body.access_token)).toBe('local');
  });

  test('each algorithm signs, a rotation to it outlasts a restart, and no private key is in the clear @slow', async () => {
    const server = await started(driver);
    const { client, user, idToken } = await server.session();
    for (const algorithm of ['ES384', 'RS256', 'PS256', 'EdDSA']) {
      await server.rotate({ algorithm });
      const token = await server.accessToken(client);
      expect([
        (await verifiedHeader(token, await server.jwks())).alg,
        await server.isActive(client, token),
      ]).toEqual([algorithm, true]);
    }
    const before = kidOf((await server.signIn(client, user, { scope: 'openid' })).body.id_token);
    const { activeKeyId, previousKeyId } = (await server.rotate({ idTokensOnly: true })).body;
    await server.restart();
    const jwks = await server.jwks();
    const tokens = (await server.signIn(client, user, { scope: 'openid' })).body;
    expect([previousKeyId, kidOf(tokens.id_token)]).toEqual([before, activeKeyId]);
    expect([
      (await verifiedHeader(tokens.access_token, jwks)).alg,
      (await verifiedHeader(idToken, jwks)).alg,
    ]).toEqual(['EdDSA', 'RS256']);
    expect(JSON.stringify(jwks) + (await dumpStore(server.store))).not.toMatch(/"d\\*":|PRIVATE KEY/);
    await server.restart({ signing: { algorithm: 'ES384' } });
    expect((await server.jwks()).keys[0]).toMatchObject({ alg: 'ES384', status: 'active' });
  });
});

test('a staged key is published first, and a retired one stays for the longest token that it signed @slow', async () => {
  const server = await started('sqlite');
  const client = await server.createClient({ accessTokenLifetime: '30d' });
  const long = await server.accessToken(client);
  const { headers } = await server.get('/jwks');
  expect((await server.get('/jwks', { 'if-none-match': headers.etag })).status).toBe(304);

  const staged = await server.rotate({
    keyId: 'dropped',
    activateAfter: new Date(Date.now() + 3_600_000).toISOString(),
  });
  expect(staged.body).toMatchObject({ activeKeyId: kidOf(long), previousKeyId: null });
  expect([(await statuses(server)).dropped, kidOf(await server.accessToken(client))]).toEqual([
    'next',
    kidOf(long),
  ]);
  expect((await server.get('/jwks', { 'if-none-match': headers.etag })).status).toBe(200);

  await server.rotate({
    keyId: 'staged',
    location: server.write('staged.pem', pem(newKey())),
    activateAfter: '1s',
  });
  await expect.poll(async () => kidOf(await server.accessToken(client))).toBe('staged');
  expect(await statuses(server)).not.toHaveProperty('dropped');
  const { removedAfter } = (await keysOf(server)).find(({ keyId }) => keyId === kidOf(long));
  expect(Date.parse(removedAfter)).toBeGreaterThan(decodeJwt(long).exp * 1000);
});

test('a waiting key is called off by revoking it, and is promoted early by a plain rotation', async () => {
  const server = await started('sqlite');
  const stage = (keyId) =>
    server.rotate({ keyId, location: server.write(`${keyId}.pem`, pem(newKey())), activateAfter: '1h' });
  await stage('wrong');
  await server.revoke('key', 'wrong');
  expect((await server.rotate({})).body.activeKeyId).toMatch(/^(?!wrong$)./);
  await stage('right');
  expect((await server.rotate({})).body.activeKeyId).toBe('right');
});

test('a failed rotation changes nothing, and shows nothing of the file @slow', async () => {
  const server = await started('sqlite');
  const outside = join(temporaryFolder(), 'outside.pem');
  writeFileSync(outside, pem(newKey()));
  symlinkSync(outside, join(server.folder, 'link.pem'));
  const used = server.write('used.pem', pem(newKey()));
  await server.rotate({ keyId: 'used', location: used });
  await server.revoke('key', 'burnt');
  const before = await keysOf(server);
  for (const [request, status, cause] of [
    [{ location: outside }, 400, 'keyDirectories'],
    [{ location: '../gone.pem' }, 400, 'keyDirectories'],
    [{ location: 'link.pem' }, 400, 'keyDirectories'],
    [{ location: 'gone.pem' }, 400, 'no such file'],
    [{ location: 'authority.yaml' }, 400, 'no key in PEM form'],
    [{ location: server.write('big.pem', pem(newKey('P-384'))) }, 400, 'P-384'],
    [{ source: 'file' }, 400, 'location is required'],
    [{ source: 'store', location: used }, 400, 'location cannot be given'],
    [{ source: 'vault', location: 'x' }, 400, 'source must be one of file'],
    [{ provider: 'hsm' }, 400, 'provider must be one of default'],
    [{ algorithm: 'HS256' }, 400, 'algorithm'],
    [{ algorithm: 'EdDSA', idTokensOnly: true }, 400, 'signs no ID tokens'],
    [{ activateAfter: 'soon' }, 400, 'activateAfter'],
    [{ keyId: 'used' }, 409, 'used before'],
    [{ keyId: 'alias', location: used }, 409, 'already in the ring as used'],
    [{ keyId: 'burnt' }, 409, 'revoked'],
  ]) {
    const answer = await server.rotate(request);
    expect([answer.status, answer.body.detail]).toEqual([status, expect.stringContaining(cause)]);
    expect(answer.text).not.toContain(server.settings.masterKey);
  }
  expect(await keysOf(server)).toEqual(before);

  await server.revoke('key', 'used');
  expect((await server.rotate({ keyId: 'again', location: used })).body.detail).toContain('has been revoked');
  await server.restart({ signing: { keyDirectories: [join(outside, '..')] } });
  expect(
    tally([
      await server.rotate({ location: outside }),
      await server.rotate({ location: 'big.pem', algorithm: 'ES384' }),
    ]),
  ).toEqual({ 200: 1, 400: 1 });
});

test('a configured key is not displaced by what was staged before it, nor by an edit of the algorithm @slow', async () => {
  const server = await started('sqlite');
  await server.rotate({ keyId: 'staged', activateAfter: '1h' });
  server.write('own.pem', pem(newKey()));
  await server.restart({ signing: { activeKeyId: 'own', keyPath: 'own.pem' } });
  expect(await statuses(server)).not.toHaveProperty('staged');

  await server.rotate({ keyId: 'later', location: server.write('later.pem', pem(newKey())) });
  await server.stop();
  expect(await server.failToStart({ signing: { algorithm: 'ES384' } })).toEqual({
    code: 2,
    stderr: expect.stringContaining('a generated key would take over from later'),
  });
  server.write('big.pem', pem(newKey('P-384')));
  await server.start({ signing: { activeKeyId: 'big', keyPath: 'big.pem' } });
  expect((await statuses(server)).big).toBe('active');
});

test('the file of a key with no id of its own may be destroyed once it is retired or revoked @slow', async () => {
  const server = await configured('sqlite', { signing: { keyPath: 'own.pem' } });
  const path = server.write('own.pem', pem(newKey()));
  const { previousKeyId } = (await (await server.start()).rotate()).body;
  rmSync(path);
  await server.restart();
  expect((await keysOf(server)).find(({ keyId }) => keyId === previousKeyId)).not.toHaveProperty(
    'removedAfter',
  );
  await server.revoke('key', previousKeyId);
  await server.restart();
  expect(await statuses(server)).not.toHaveProperty([previousKeyId]);
});

test('of two keys that were at one path, the later one is needed @slow', async () => {
  const server = await configured('sqlite', { signing: { keyPath: 'own.pem' } });
  for (let turn = 0; turn < 2; turn++) {
    server.write('own.pem', pem(newKey()));
    await (await server.start()).stop();
  }
  rmSync(join(server.folder, 'own.pem'));
  expect(await server.failToStart()).toEqual({ code: 2, stderr: expect.stringContaining('no such file') });
});

test('a key is revoked under an id that it had before', async () => {
  const server = await started('sqlite');
  const location = server.write('own.pem', pem(newKey()));
  await server.rotate({ keyId: 'before', location, activateAfter: '1h' });
  await server.rotate({ keyId: 'between' });
  expect((await server.rotate({ keyId: 'now', location })).body.activeKeyId).toBe('now');
  await server.revoke('key', 'before');
  expect((await server.bundle()).revocations.map(({ revocationId }) => revocationId)).toEqual([
    'before',
    'now',
  ]);
  expect(await statuses(server)).not.toHaveProperty('now');
});

test('a plugin can be a key source', async () => {
  const key = newKey();
  const server = await configured('sqlite', {
    plugins: { vault: { module: './vault.mjs' } },
    signing: { keySource: 'vault', keyPath: 'keys/main', activeKeyId: 'main' },
  });
  server.write(
    'vault.mjs',
    `export default { sdkVersion: 1, capabilities: ['keySource'], create: () => ({ loadKey: async (at) => ({ 'keys/main': ${JSON.stringify(pem(key))} })[at] ?? '' }) };`,
  );
  await server.start();
  const jwks = { keys: [{ ...createPublicKey(key).export({ format: 'jwk' }), kid: 'main' }] };
  expect((await verifiedHeader(await server.accessToken(await server.createClient()), jwks)).kid).toBe(
    'main',
  );
  expect((await server.rotate({ source: 'vault', location: 'keys/other' })).status).toBe(400);
});

test('with signing off, keys are thrown away and there is no bundle; it needs a loopback issuer @slow', async () => {
  const server = await started('sqlite', { signing: { enabled: false } });
  const client = await server.createClient();
  const token = await server.accessToken(client);
  expect([
    await server.isActive(client, token),
    (await server.admin('GET', '/revocations/export')).status,
  ]).toEqual([true, 409]);
  await server.restart();
  expect(await server.isActive(client, token)).toBe(false);
  const check = (env) => server.cli(['config', 'check'], { env });
  expect(await check({ AUTHORITY__ISSUER: 'https://id.example.com' })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('loopback issuer'),
  });
  expect(
    await check({ AUTHORITY__SIGNING__ENABLED: 'true', AUTHORITY__SIGNING__KEYPATH: 'gone.pem' }),
  ).toMatchObject({ code: 2, stderr: expect.stringContaining('no such file') });
});

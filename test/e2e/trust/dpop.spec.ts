import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { Redis } from 'ioredis';
import { decodeJwt, exportJWK } from 'jose';
import * as oidc from 'openid-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RedisReplayStore, requireToken } from '#verifier';
import { configured, shareServer, started, tally, times } from '../../support/authority.ts';
import { kidOf, newKey, pem, verifierOf } from '../../support/keys.ts';
import { freePort } from '../../support/processes.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { startRedis } from '../../support/redis.ts';
import { onBothStores, parts } from '../../support/stores.ts';

const holder = await newHolder();
const withDpop = (dpop, more) => ({ security: { senderConstraints: { dpop } }, ...more });
const proved = async (server, claims, by = holder, header) => ({
  headers: { dpop: await by.proof(`${server.settings.issuer}/token`, claims, header) },
});

async function newRedis() {
  const redis = await startRedis(parts.redis);
  onTestFinished(() => redis.stop());
  return redis;
}

onBothStores('DPoP', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('binds the token, its record and its introspection; a constrained client gets nothing without', async () => {
    const client = await server.createClient({ senderConstraint: 'DPoP' });
    expect((await server.token(client)).body.error).toBe('invalid_dpop_proof');
    const { body } = await server.token(client, {}, await proved(server));
    const { jti, cnf } = decodeJwt(body.access_token);
    expect([body.token_type, cnf]).toEqual(['DPoP', { jkt: holder.thumbprint }]);
    expect((await server.admin('GET', `/tokens/${jti}`)).body).toMatchObject({
      senderConstraint: 'dpop',
      senderKeyThumbprint: holder.thumbprint,
    });
    expect((await server.form('/introspect', client, { token: body.access_token })).body).toMatchObject({
      token_type: 'DPoP',
      cnf,
    });
  });

  test('one proof sent 50 times at once, to two replicas without Redis, works once', async () => {
    const replicas = [server, await server.replica()];
    const [client, options] = [await server.createClient(), await proved(server)];
    const answers = await times(50, (index) => replicas[index % 2].token(client, {}, options));
    expect(tally(answers)).toEqual({ 200: 1, 400: 49 });
    expect(await server.reasonOf(await server.token(client, {}, options))).toContain('used before');
  });

  test("binds a public client's refresh token, and a thief without the key cannot even end the family", async () => {
    const [app, backend, user, thief] = await Promise.all([
      server.createClient({ confidential: false, allowedGrantTypes: ['password', 'refresh_token'] }),
      server.createClient(),
      server.createUser(),
      newHolder(),
    ]);
    const signIn = async (client) =>
      (await server.signIn(client, user, { scope: 'offline_access' }, await proved(server))).body
        .refresh_token;
    const first = await signIn(app);
    const second = (await server.refresh(app, first, {}, await proved(server))).body.refresh_token;
    for (const token of [first, second]) {
      for (const options of [{}, await proved(server, {}, thief)])
        expect(await server.reasonOf(await server.refresh(app, token, {}, options))).toContain(
          'bound to another key',
        );
    }
    expect((await server.refresh(app, second, {}, await proved(server))).body.token_type).toBe('DPoP');
    const rekeyed = await server.refresh(backend, await signIn(backend), {}, await proved(server, {}, thief));
    expect(decodeJwt(rekeyed.body.access_token).cnf.jkt).toBe(thief.thumbprint);
  });

  test('userinfo takes a bound token only with a fresh proof by its key', async () => {
    const { client, user, access: bearer } = await server.session();
    const token = (await server.signIn(client, user, { scope: 'openid' }, await proved(server))).body
      .access_token;
    const proof = (by, claims) => by.proof(`${server.url}/userinfo`, { htm: 'GET', token, ...claims });
    const ask = async (authorization, dpop) =>
      (await server.get('/userinfo', { authorization, ...(dpop && { dpop }) })).status;
    const good = await proof(holder);
    expect(await ask(`Bearer ${token}`, good)).toBe(401);
    expect(await ask(`DPoP ${token}`, good)).toBe(200);
    for (const bad of [
      good,
      undefined,
      await proof(await newHolder()),
      await proof(holder, { token: 'other' }),
    ])
      expect(await ask(`DPoP ${token}`, bad)).toBe(401);
    expect(await ask(`DPoP ${bearer}`, await proof(holder, { token: bearer }))).toBe(401);
  });
});

test('a proof follows the issuer behind a proxy, and each fault is named', async () => {
  const server = await started('sqlite', { issuer: 'https://id.example.com/auth' });
  const client = await server.createClient();
  const send = async (...args) => (await server.token(client, {}, await proved(server, ...args))).body;
  for (const claims of [{ htu: 'https://ID.example.com:443/auth/token?x=1' }, { iat: inSeconds(5) }])
    expect((await send(claims)).token_type).toBe('DPoP');
  expect((await send({}, await newHolder('Ed25519'))).token_type).toBe('DPoP');
  for (const [cause, ...args] of [
    ['htu', { htu: `${server.url}/token` }],
    ['htm', { htm: 'GET' }],
    ['ahead. Check the clock', { iat: inSeconds(600) }],
    ['old. Check the clock', { iat: inSeconds(-130) }],
    ['one of ES256', {}, await newHolder('RS256')],
    ['not signed by', {}, await newHolder(), { jwk: holder.jwk }],
    ['not signed by', {}, holder, { jwk: await exportJWK(holder.privateKey) }],
  ])
    expect(await send(...args)).toEqual({
      error: 'invalid_dpop_proof',
      error_description: expect.stringContaining(cause),
    });
});

test('the algorithms, the lifetime and the replay window are as configured, and DPoP can be off @slow', async () => {
  const server = await started(
    'sqlite',
    withDpop({ allowedAlgorithms: ['rs256'], proofLifetime: 2, replayWindow: '1h' }),
  );
  const [client, bound, rsa] = [
    await server.createClient(),
    await server.createClient({ senderConstraint: 'dpop' }),
    await newHolder('RS256'),
  ];
  const send = async (claims, by = rsa) =>
    (await server.token(client, {}, await proved(server, claims, by))).status;
  expect([await send({}, holder), await send({ iat: inSeconds(-3) }), await send({ jti: 'long' })]).toEqual([
    400, 400, 200,
  ]);
  await server.restart(withDpop({ replayWindow: 1 }));
  expect(await send({ jti: 'short' })).toBe(200);
  await expect.poll(() => send({ jti: 'short' })).toBe(200);
  expect(await send({ jti: 'long' })).toBe(400);

  await server.restart(withDpop({ enabled: false }));
  expect((await server.token(client, {}, await proved(server, {}, rsa))).body.token_type).toBe('Bearer');
  expect((await server.token(bound, {}, await proved(server, {}, rsa))).status).toBe(400);
  expect((await server.get('/.well-known/openid-configuration')).text).not.toContain('dpop');
});

test('a nonce that expires while the password is checked does not undo the sign-in @slow', async () => {
  const module = fileURLToPath(new URL('../../fixtures/directory-plugin.mjs', import.meta.url));
  const server = await started(
    'sqlite',
    withDpop({ nonce: { enabled: true, ttl: 3 } }, { plugins: { one: { module, timeout: 30 } } }),
  );
  const client = await server.createClient();
  const form = { grant_type: 'password', username: 'slow', password: 'password of one' };
  const signIn = async (nonce) => server.token(client, form, await proved(server, { nonce }));
  const nonce = (await signIn()).headers['dpop-nonce'];
  expect([(await signIn(nonce)).status, (await signIn(nonce)).body.error]).toEqual([200, 'use_dpop_nonce']);
});

test('nonces are demanded by audience, belong to one client, expire, and are rationed @slow', async () => {
  const server = await started(
    'sqlite',
    withDpop({ nonce: { enabled: true, ttl: 3, maxIssuancePerMinute: 4, requiredAudiences: ['SIGNER'] } }),
  );
  const { client, refresh } = await server.session({ audiences: ['signer', 'api'] });
  const other = await server.createClient({ audiences: ['Signer'] });
  expect((await server.token(client, { audience: 'api' }, await proved(server))).status).toBe(200);
  const challenge = await server.refresh(client, refresh, {}, await proved(server));
  expect(challenge).toMatchObject({
    status: 400,
    body: { error: 'use_dpop_nonce' },
    headers: { 'www-authenticate': 'DPoP error="use_dpop_nonce"' },
  });
  const nonce = challenge.headers['dpop-nonce'];
  const errorOf = async (by, claims) => (await server.token(by, {}, await proved(server, claims))).body.error;
  expect((await server.refresh(client, refresh, {}, await proved(server, { nonce }))).status).toBe(200);
  expect([
    await errorOf(client, { nonce }),
    await errorOf(other, { nonce }),
    await errorOf(client, { nonce: 'made-up' }),
  ]).toEqual([undefined, 'use_dpop_nonce', 'use_dpop_nonce']);
  await sleep(3000);
  expect(await errorOf(client, { nonce })).toBe('use_dpop_nonce');
  expect(tally(await times(3, async () => server.token(client, {}, await proved(server))))).toEqual({
    400: 1,
    429: 2,
  });
});

describe.skipIf(!parts.redis)('with Redis', () => {
  onBothStores('two replicas', (driver) => {
    test('openid-client takes its nonce from one to the other; an outage gives 503, and a restart no replay @slow', async () => {
      const redis = await newRedis();
      const server = await started(
        driver,
        withDpop({ nonce: { enabled: true } }, { redis: { connectionString: redis.url } }),
      );
      const replicas = [server, await server.replica()];
      const client = await server.createClient({ senderConstraint: 'dpop' });
      const config = await oidc.discovery(
        new URL(server.url),
        client.clientId,
        client.clientSecret,
        undefined,
        { execute: [oidc.allowInsecureRequests] },
      );
      const seen = [];
      config[oidc.customFetch] = async (url, init) => {
        const answer = await fetch(url.replace(server.url, replicas[seen.length % 2].url), init);
        seen.push(answer.status);
        return answer;
      };
      const DPoP = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());
      const user = await server.createUser();
      const tokens = await oidc.genericGrantRequest(
        config,
        'password',
        { username: user.username, password: user.password, scope: 'openid offline_access' },
        { DPoP },
      );
      const { access_token, token_type } = await oidc.refreshTokenGrant(
        config,
        tokens.refresh_token,
        {},
        { DPoP },
      );
      expect((await oidc.fetchUserInfo(config, access_token, user.subjectId, { DPoP })).sub).toBe(
        user.subjectId,
      );
      expect([token_type, seen]).toEqual(['dpop', [400, 200, 200, 200]]);

      const used = await proved(server);
      expect((await server.token(client, {}, used)).body.error).toBe('use_dpop_nonce');
      await redis.stop();
      expect(await server.token(client, {}, await proved(server))).toMatchObject({
        status: 503,
        headers: { 'retry-after': '2' },
      });
      expect((await server.token(await server.createClient())).status).toBe(200);
      await redis.start();
      await expect
        .poll(async () => (await server.token(client, {}, await proved(server))).body.error)
        .toBe('use_dpop_nonce');
      expect((await server.token(client, {}, used)).body.error_description).toContain('used before');
    });
  });

  test("the verifier's middleware takes a proof once among the replicas of an API", async () => {
    const [server, redis] = await Promise.all([started('sqlite'), newRedis()]);
    const connection = new Redis(redis.url, { maxRetriesPerRequest: 0 }).on('error', () => {});
    onTestFinished(() => connection.disconnect());
    const ports = await times(2, async () => {
      const verifier = verifierOf(server, {
        publicUrl: 'https://api.example.com/',
        replayStore: new RedisReplayStore(connection),
      });
      const api = express()
        .use('/v1', requireToken(verifier), (_, response) => response.json({}))
        .listen(await freePort(), '127.0.0.1');
      onTestFinished(() => api.close());
      await once(api, 'listening');
      return api.address().port;
    });
    const token = await server.accessToken(
      await server.createClient({ audiences: ['api'] }),
      {},
      await proved(server),
    );
    const proof = () => holder.proof('https://api.example.com/v1/things', { htm: 'GET', token });
    const call = async (port, scheme, dpop) =>
      (
        await (
          await fetch(`http://127.0.0.1:${port}/v1/things?a=1`, {
            headers: { authorization: `${scheme} ${token}`, dpop },
          })
        ).json()
      ).code;
    const dpop = await proof();
    expect([
      await call(ports[0], 'Bearer', dpop),
      await call(ports[0], 'DPoP', dpop),
      await call(ports[1], 'DPoP', dpop),
    ]).toEqual(['proof_required', undefined, 'proof_replayed']);
    await redis.stop();
    expect(await call(ports[0], 'DPoP', await proof())).toBe('replay_store_unavailable');
  });

  test('a StellaOps configuration takes effect, with its addresses from the environment @slow', async () => {
    const redis = await newRedis();
    const server = await configured('sqlite', {
      issuer: 'https://authority.example.com',
      accessTokenLifetime: '00:15:00',
      refreshTokenLifetime: '30.00:00:00',
      signing: {
        enabled: true,
        algorithm: 'ES256',
        keySource: 'file',
        provider: 'default',
        activeKeyId: 'new',
        keyPath: 'new.pem',
        additionalKeys: [{ keyId: 'old', path: 'old.pem', source: 'file' }],
      },
      ...withDpop({
        proofLifetime: '00:02:00',
        allowedAlgorithms: ['ES256', 'ES384'],
        nonce: {
          enabled: true,
          ttl: '00:10:00',
          store: 'redis',
          redisConnectionString: 'redis://unused',
          requiredAudiences: ['signer'],
        },
      }),
    });
    server.env = {
      STELLAOPS_AUTHORITY__SECURITY__SENDERCONSTRAINTS__DPOP__NONCE__REDISCONNECTIONSTRING: `${redis.url}?ssl=false`,
    };
    for (const name of ['old', 'new']) server.write(`${name}.pem`, pem(newKey()));
    const client = await (await server.start()).createClient({ audiences: ['signer'] });
    const nonce = (await server.token(client, {}, await proved(server))).headers['dpop-nonce'];
    await server.restart();
    const { body } = await server.token(client, {}, await proved(server, { nonce }));
    expect([kidOf(body.access_token), body.expires_in]).toEqual(['new', 900]);
  });
});

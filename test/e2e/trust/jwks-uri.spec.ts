import { generateKeyPairSync, randomUUID, X509Certificate } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { exportJWK } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { configured, shareServer, started, tally, times } from '../../support/authority.ts';
import { newCertificate, newServerCertificate } from '../../support/certificates.ts';
import { keyHost } from '../../support/key-host.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const LOOPBACK = { outbound: { allow: ['http://127.0.0.1:*/*', 'https://127.0.0.1:*'] } };
const PAST_THE_COOLDOWN_MS = 5200;

async function tokenBy(server, { clientId }, holder, kid) {
  const claims = { iss: clientId, sub: clientId, aud: server.settings.issuer, exp: inSeconds(60) };
  return server.token(undefined, {
    client_assertion: await holder.sign({ ...claims, jti: randomUUID() }, { kid }),
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
  });
}

onBothStores('a client with a jwksUri', (driver) => {
  let server;
  shareServer(driver, LOOPBACK, (running) => (server = running));

  async function publishing(answer, tls) {
    const host = await keyHost(answer, tls);
    return { host, client: await server.createClient({ jwksUri: host.url }) };
  }

  test('has no secret, and openid-client authenticates as it with one fetch', async () => {
    const holder = await newHolder();
    const { host, client } = await publishing({ keys: [{ ...holder.jwk, kid: 'a' }] });
    expect([client.clientSecret, client.secrets, host.connections]).toEqual([undefined, [], 0]);
    const config = await oidc.discovery(
      new URL(server.url),
      client.clientId,
      undefined,
      oidc.PrivateKeyJwt({ key: holder.privateKey, kid: 'a' }),
      { execute: [oidc.allowInsecureRequests] },
    );
    const [{ access_token }] = await times(10, () => oidc.clientCredentialsGrant(config));
    expect(await oidc.tokenIntrospection(config, access_token)).toMatchObject({ active: true });
    expect(host.requests).toHaveLength(1);
  });

  test('is refused, also by an update, an invite or a manifest, unless the URL is allowed', async () => {
    const fields = { allowedGrantTypes: [], jwksUri: 'http://localhost:1/keys' };
    const { clientId } = await server.createClient();
    for (const answer of [
      await server.admin('POST', '/clients', { clientId: 'new', ...fields }),
      await server.admin('PATCH', `/clients/${clientId}`, fields),
      await server.admin('POST', '/invites', { kind: 'client', template: fields }),
      await server.admin('POST', '/apply', { clients: [{ clientId: 'new', ...fields }], dryRun: true }),
    ]) {
      expect(answer.status).toBe(400);
      expect(answer.text).toContain('matches no pattern in the setting outbound.allow');
    }
  });

  test('cannot have jwks too, but can change from one to the other', async () => {
    const [first, second] = await times(2, () => newHolder());
    const { url: jwksUri } = await keyHost({ keys: [second.jwk] });
    const client = await server.createClient({ jwks: { keys: [first.jwk] } });
    const patch = (changes) => server.admin('PATCH', `/clients/${client.clientId}`, changes);
    expect((await patch({ jwksUri })).text).toContain('cannot be set together with jwks');
    expect((await patch({ jwksUri, jwks: null })).status).toBe(200);
    expect((await tokenBy(server, client, first)).status).toBe(401);
    expect((await tokenBy(server, client, second)).status).toBe(200);
  });

  test('may publish a BOM and keys that are of no use, which are left out', async () => {
    const [good, leaked, huge] = await times(3, () => newHolder());
    const weak = generateKeyPairSync('rsa', { modulusLength: 1024 }).publicKey.export({ format: 'jwk' });
    const keys = [null, 'text', { kty: 'oct', k: 'AAAA' }, { kty: 'new' }, weak, good.jwk];
    keys.push(await exportJWK(leaked.privateKey), { ...huge.jwk, note: 'x'.repeat(17_000) });
    const { client } = await publishing(`\ufeff${JSON.stringify({ keys })}`);
    const answers = await Promise.all([good, leaked, huge].map((by) => tokenBy(server, client, by)));
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 401]);
  });

  test('gets invalid_client for a document that is of no use, with the cause in the audit trail', async () => {
    const holder = await newHolder();
    const elsewhere = await keyHost({ keys: [holder.jwk] });
    for (const [answer, cause] of [
      [
        (response) => response.writeHead(302, { location: elsewhere.url }).end(),
        'redirects are not followed',
      ],
      [(response) => response.writeHead(404).end(), 'the jwksUri answered HTTP 404'],
      [(response) => response.write(' '.repeat(140_000)), 'more than 131072 bytes'],
      ['<html>', 'not valid JSON'],
      [`{"keys":[{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}]}`, 'not valid JSON'],
      [holder.jwk, 'no list of keys'],
      [{ keys: Array(21).fill(holder.jwk) }, 'more than 20 keys'],
      [{ keys: [] }, 'not signed by a key of the client'],
      [{ keys: [{ ...holder.jwk, kty: 'ec' }] }, 'has no usable key'],
    ]) {
      const refusal = await tokenBy(server, (await publishing(answer)).client, holder);
      expect(refusal.body).toEqual({
        error: 'invalid_client',
        error_description: 'client authentication failed',
      });
      expect(await server.reasonOf(refusal)).toContain(cause);
    }
    expect(elsewhere.connections).toBe(0);
  });

  test('gets 503 while its host fails, hangs up or has a certificate that is not trusted', async () => {
    const holder = await newHolder();
    for (const [answer, tls] of [
      [(response) => response.writeHead(502).end()],
      [(response) => response.writeHead(429).end()],
      [(response) => response.destroy()],
      [(response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'other' }).end()],
      [(response) => response.writeHead(200, { 'content-length': 99 }).write('{', () => response.destroy())],
      [{ keys: [holder.jwk] }, await newServerCertificate()],
    ]) {
      const { client, host } = await publishing(answer, tls);
      const outage = await tokenBy(server, client, holder);
      expect([outage.status, outage.text.includes('127.0.0.1')]).toEqual([503, false]);
      expect((await tokenBy(server, client, holder)).status).toBe(503);
      expect(host.connections).toBe(1);
    }
  });

  test("is not fetched again for each of a stranger's assertions", async () => {
    const [holder, stranger] = await times(2, () => newHolder());
    const { host, client } = await publishing({ keys: [holder.jwk] });
    for (const kid of ['a', 'b', undefined])
      expect(tally(await times(5, () => tokenBy(server, client, stranger, kid)))).toEqual({ 401: 5 });
    expect(host.requests).toHaveLength(1);
  });

  test('changes its key with a new kid, the same kid or none, and outlasts an outage on cached keys @slow', async () => {
    const [old, next] = await times(2, () => newHolder());
    const rotate = async ([oldKid, nextKid]) => {
      const { host, client } = await publishing({ keys: [{ ...old.jwk, kid: oldKid }] });
      expect((await tokenBy(server, client, old, oldKid)).status).toBe(200);
      host.answer = { keys: [{ ...next.jwk, kid: nextKid }] };
      await sleep(PAST_THE_COOLDOWN_MS);
      expect(tally(await times(5, () => tokenBy(server, client, next, nextKid)))).toEqual({ 200: 5 });
      expect((await tokenBy(server, client, old, oldKid)).status).toBe(401);
      expect(host.requests).toHaveLength(2);
    };
    const outlast = async () => {
      const { host, client } = await publishing({ keys: [old.jwk] });
      await tokenBy(server, client, old);
      host.answer = (response) => response.writeHead(500).end();
      await sleep(PAST_THE_COOLDOWN_MS);
      expect((await tokenBy(server, client, next)).status).toBe(503);
      expect((await tokenBy(server, client, old)).status).toBe(200);
    };
    const giveUp = async () => {
      const { client } = await publishing((response) => {
        const drip = setInterval(() => response.write(' '), 100);
        response.on('close', () => clearInterval(drip));
      });
      const outage = await tokenBy(server, client, old);
      expect(outage.status).toBe(503);
      expect(await server.reasonOf(outage)).toContain('no whole answer within 5s');
    };
    await Promise.all([...[['a', 'b'], ['a', 'a'], []].map(rotate), outlast(), giveUp()]);
  });

  test('is not fetched once the setting no longer allows it, or its private address @slow', async () => {
    const holder = await newHolder();
    const secure = await keyHost({ keys: [holder.jwk] }, await newServerCertificate());
    const unlisted = await server.createClient({ jwksUri: secure.url });
    const { host, client } = await publishing({ keys: [holder.jwk] });
    const strict = await server.replica({ outbound: { allow: ['http://*:*/*'] } });
    const named = await strict.createClient({ jwksUri: `http://localhost:${host.port}/` });
    for (const [each, cause] of [
      [unlisted, 'matches no pattern in the setting outbound.allow'],
      [client, 'leads to a private address'],
      [named, 'leads to a private address'],
    ]) {
      const refusal = await tokenBy(strict, each, holder);
      expect(refusal.status).toBe(401);
      expect(await strict.reasonOf(refusal)).toContain(cause);
    }
    expect([host.connections, secure.connections]).toEqual([0, 0]);
    expect((await strict.admin('PATCH', `/clients/${client.clientId}`, { enabled: false })).status).toBe(200);
  });

  test('authenticates with a self-signed certificate that it publishes in x5c @slow', async () => {
    const [own, other] = await times(2, () => newCertificate());
    const jwk = new X509Certificate(own.cert).publicKey.export({ format: 'jwk' });
    const host = await keyHost({ keys: [{ ...jwk, x5c: [own.der.toString('base64')] }] });
    const secure = await started(driver, {
      ...LOOPBACK,
      server: { tls: { generate: true } },
      security: { senderConstraints: { mtls: { enabled: true } } },
    });
    const client = await secure.createClient({
      jwksUri: host.url,
      tokenEndpointAuthMethod: 'self_signed_tls_client_auth',
    });
    expect([(await secure.token(client)).status, host.connections]).toEqual([401, 0]);
    expect((await secure.token(client, {}, { identity: own })).status).toBe(200);
    expect((await secure.token(client, {}, { identity: other })).status).toBe(401);
  });
});

test('keys come over HTTPS from a trusted host, and never through a proxy of the environment', async () => {
  const [holder, ca, proxy] = await Promise.all([newHolder(), newCertificate({ ca: true }), keyHost('')]);
  const server = await configured('sqlite', LOOPBACK);
  const { origin } = new URL(proxy.url);
  server.env = {
    NODE_EXTRA_CA_CERTS: server.write('ca.crt', ca.cert),
    NODE_USE_ENV_PROXY: '1',
    ...{ HTTP_PROXY: origin, HTTPS_PROXY: origin, NO_PROXY: '' },
    ...{ http_proxy: origin, https_proxy: origin, no_proxy: '' },
  };
  await server.start();
  for (const tls of [undefined, await newServerCertificate(ca)]) {
    const { url: jwksUri } = await keyHost({ keys: [holder.jwk] }, tls);
    expect((await tokenBy(server, await server.createClient({ jwksUri }), holder)).status).toBe(200);
  }
  expect(proxy.connections).toBe(0);
});

test('no jwksUri is allowed by default, and a bad pattern stops the start', async () => {
  const server = await started('sqlite');
  const client = { clientId: 'a', allowedGrantTypes: [], jwksUri: 'http://127.0.0.1:1/keys' };
  expect((await server.admin('POST', '/clients', client)).text).toContain('outbound.allow');
  const { code, stderr } = await (await server.twin()).failToStart({ outbound: { allow: ['example.com'] } });
  expect(code).toBe(2);
  expect(stderr).toContain('outbound.allow[0] must be a URL pattern such as https://*.example.com/*');
});

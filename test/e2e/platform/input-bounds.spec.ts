import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { basic, shareServer } from '../../support/authority.ts';
import { newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const zeros = (count) => Array(count).fill(0);
const keys = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`k${index.toString(36)}`, 0]));
const encoded = (json) => Buffer.from(json).toString('base64url');
const jwt = (header, claims) =>
  `${[header, claims].map((part) => encoded(JSON.stringify(part))).join('.')}.AAAA`;

onBothStores('input', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  const invite = async (template) =>
    server.as((await server.created('/invites', { kind: 'client', template })).token);

  describe('is counted before it is validated', () => {
    test('at /register', async () => {
      const call = await invite({ allowedGrantTypes: [], allowedScopes: ['a'] });
      for (const [body, error_description] of [
        [
          { redirect_uris: zeros(500_000) },
          'redirect_uris has too many items: a body may hold at most 100000 values',
        ],
        [{ redirect_uris: zeros(90_000) }, 'redirect_uris must have at most 256 items'],
        [{ scope: 'a '.repeat(400_000) }, 'allowedScopes must have at most 256 items'],
        [{ jwks: { keys: zeros(90_000) } }, 'jwks.keys must have at most 20 items'],
      ])
        expect((await call('POST', '/register', body)).body).toEqual({
          error: 'invalid_client_metadata',
          error_description,
        });
    });

    test.each([
      [
        '/apply',
        { clients: zeros(500_000) },
        'clients has too many items: a body may hold at most 100000 values',
      ],
      ['/apply', { clients: zeros(10_001) }, 'clients must have at most 10000 items'],
      ['/apply', { roles: [{ members: zeros(10_001) }] }, 'roles[0].members must have at most 10000 items'],
      [
        '/challenges',
        { constraints: keys(95_000) },
        'constraints has too many entries: an object may hold at most 1000',
      ],
      ['/clients', keys(95_000), 'body has too many entries: an object may hold at most 1000'],
      ['/apply', { roles: [{ role: 'a' }, { role: 'b', x: 1 }, 0, 0] }, 'roles[1].x is not a known field'],
      ['/apply', { clients: [{ clientId: 'a' }] }, 'clients[0].allowedGrantTypes is required'],
      ['/users', { attributes: keys(101) }, 'attributes must have at most 100 entries'],
      ['/policies', { conditions: zeros(90_000) }, 'conditions must have at most 20 items'],
      [
        '/invites',
        { kind: 'user', template: { attributes: keys(1000) } },
        'template.attributes must have at most 100 entries',
      ],
    ])('at %s, case %#', async (path, body, detail) => {
      const call =
        path === '/challenges' ? (await server.operator(['admin'])).call : server.admin.bind(server);
      expect((await call('POST', path, body)).body).toMatchObject({ status: 400, detail });
    });

    test('and a large manifest is still taken', async () => {
      const clients = Array.from({ length: 1000 }, (_, index) => ({
        clientId: `many-${index}`,
        allowedGrantTypes: [],
      }));
      expect((await server.admin('POST', '/apply', { clients, dryRun: true })).body.changes).toHaveLength(
        1000,
      );
    });
  });

  test('a JWK has a size, wherever it is given', async () => {
    const { jwk } = await newHolder();
    const withChain = { ...jwk, x5c: Array(4).fill('A'.repeat(2500)) };
    const { clientId } = await server.createClient({ jwks: { keys: [withChain] } });
    const register = await invite({ allowedGrantTypes: [] });
    for (const [jwks, cause] of [
      [{ keys: [{ ...jwk, note: 'x'.repeat(900_000) }] }, 'jwks.keys[0] must be at most 16384 bytes'],
      [{ keys: Array(20).fill(withChain) }, 'jwks.keys must be at most 131072 bytes'],
    ]) {
      const client = { clientId: 'large', allowedGrantTypes: [], jwks };
      for (const { status, text } of [
        await server.admin('POST', '/clients', client),
        await server.admin('PATCH', `/clients/${clientId}`, { jwks }),
        await server.admin('POST', '/apply', { clients: [client] }),
        await server.admin('POST', '/invites', { kind: 'client', template: client }),
        await register('POST', '/register', { jwks }),
      ])
        expect([status, text]).toEqual([400, expect.stringContaining(cause)]);
    }
  });

  test('a compressed body gets 415, and a charset in Content-Encoding is overlooked', async () => {
    const client = await server.createClient();
    const json = {
      authorization: `Bearer ${server.settings.bootstrap.apiKey}`,
      'content-type': 'application/json',
    };
    const form = { authorization: basic(client), 'content-type': 'application/x-www-form-urlencoded' };
    for (const [path, headers] of [
      ['/internal/clients', json],
      ...['/token', '/introspect', '/par', '/userinfo', '/authorize'].map((each) => [each, form]),
    ]) {
      for (const coding of [{ 'content-encoding': 'GZIP' }, { 'transfer-encoding': 'gzip, chunked' }]) {
        const answer = await server.request('POST', path, {
          headers: { ...headers, ...coding },
          body: gzipSync('{}'),
        });
        expect(answer).toMatchObject({
          status: 415,
          headers: { 'accept-encoding': 'identity' },
          text: expect.stringContaining('Send it uncompressed'),
        });
      }
    }
    for (const coding of ['identity', 'UTF-8'])
      expect((await server.token(client, {}, { headers: { 'content-encoding': coding } })).status).toBe(200);
  });

  test('a JWT whose members have the wrong types is refused, wherever it is read', async () => {
    const holder = await newHolder();
    const signer = await server.createClient({ jwks: { keys: [holder.jwk] } });
    const client = await server.createClient({ allowedGrantTypes: ['client_credentials', 'token_exchange'] });
    const [{ kid }] = (await server.jwks()).keys;
    const header = { alg: 'ES256', typ: 'at+jwt', kid, jwk: holder.jwk };
    const claims = { iss: server.url, sub: signer.clientId, jti: 'x', exp: 1 };
    const tokens = [{ toString: 1 }, [{ toString: 1 }], 'a\0'].flatMap((odd) => [
      ...['alg', 'typ', 'kid', 'jwk', 'crit'].map((name) => jwt({ ...header, [name]: odd }, claims)),
      ...['jti', 'iss', 'sub', 'aud', 'exp'].map((name) => jwt(header, { ...claims, [name]: odd })),
    ]);
    tokens.push(`${encoded('{}')}.${encoded(`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`)}.AAAA`);
    const type = 'urn:ietf:params:oauth:';
    for (const token of tokens) {
      expect((await server.admin('POST', '/tokens/inspect', { token })).body).toMatchObject({ valid: false });
      expect(await server.isActive(client, token)).toBe(false);
      const answers = await Promise.all([
        server.get('/userinfo', { authorization: `Bearer ${token}` }),
        server.token(client, {}, { headers: { dpop: token } }),
        server.token(undefined, {
          client_assertion: token,
          client_assertion_type: `${type}client-assertion-type:jwt-bearer`,
        }),
        server.token(client, {
          grant_type: `${type}grant-type:token-exchange`,
          subject_token: token,
          subject_token_type: `${type}token-type:jwt`,
        }),
        server.get(`/logout?id_token_hint=${token}`),
      ]);
      expect(
        answers.map(({ status }) => status),
        token,
      ).toEqual([401, 400, 401, 400, 200]);
    }
  });

  test('a certificate in a JWK that is no text pins nothing', async () => {
    const jwks = { keys: [{ ...(await newHolder()).jwk, x5c: [{ toString: 1 }] }] };
    const client = {
      clientId: 'pinned',
      allowedGrantTypes: [],
      tokenEndpointAuthMethod: 'self_signed_tls_client_auth',
    };
    expect((await server.admin('POST', '/clients', { ...client, jwks })).status).toBe(400);
  });
});

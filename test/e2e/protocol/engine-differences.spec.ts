// Each test holds a rule of ours that oidc-provider has otherwise.
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';
import { CALLBACK, Visitor, WEB_APP } from '../../support/visitor.ts';

onBothStores('the authorization endpoint', (driver) => {
  let server, visitor, user;
  shareServer(driver, {}, async (running) => {
    [server, visitor, user] = [running, new Visitor(running), await running.createUser()];
  });
  const newClient = (fields) => server.createClient({ ...WEB_APP, ...fields });

  test('gives a refresh token without prompt=consent', async () => {
    const tokens = await visitor.tokens(await newClient(), user, { scope: 'offline_access' });
    expect(tokens).toMatchObject({ scope: 'offline_access', refresh_token: expect.any(String) });
  });

  test("grants the client's scopes when none is asked for, even if it has none", async () => {
    for (const allowedScopes of [['a', 'b'], []]) {
      const tokens = await visitor.tokens(await newClient({ allowedScopes }), user, { scope: undefined });
      expect(tokens.scope).toBe(allowedScopes.join(' '));
    }
  });

  test('takes the parameters of OpenID Connect without the scope openid', async () => {
    const params = { scope: 'a', nonce: 'n', max_age: '600', acr_values: 'pwd', claims: 'ignored' };
    expect((await visitor.tokens(await newClient(), user, params)).scope).toBe('a');
  });

  test('takes several audiences, which need not be URIs', async () => {
    const client = await newClient({ audiences: ['billing', 'stock', 'other'] });
    const tokens = await visitor.tokens(client, user, { resource: 'billing', audience: 'stock' });
    expect(decodeJwt(tokens.access_token).aud).toEqual(['billing', 'stock']);
  });

  test('takes any mixture of redirect URIs, and any loopback port', async () => {
    const uris = [CALLBACK, 'https://localhost/cb', 'com.example.app:/cb', 'http://localhost/cb'];
    const client = await newClient({ redirectUris: uris, firstParty: true });
    await visitor.code(client, user);
    for (const redirect_uri of [...uris, 'http://localhost:51734/cb'])
      expect((await visitor.authorize(client, { redirect_uri })).headers.location).toContain(
        `${redirect_uri}?code=`,
      );
  });

  test.each(['__proto__', 'constructor', 'toString'])(
    'serves a client with the id %s, and others after it',
    async (clientId) => {
      for (const client of [await newClient({ clientId }), await newClient()]) {
        const { id_token } = await visitor.tokens(client, user);
        const { result } = await visitor.authorize(client, { response_mode: 'jwt' });
        expect([id_token, result.response].map((jwt) => decodeJwt(jwt).aud)).toEqual(
          Array(2).fill(client.clientId),
        );
      }
    },
  );

  test('lets the only redirect URI be left out of both requests', async () => {
    const client = await newClient();
    const { redirect_uri, ...fields } = await visitor.code(client, user, { redirect_uri: undefined });
    expect((await server.token(client, fields)).status).toBe(200);
  });

  test('ignores stray spaces, and parameters and members of claims that it does not know', async () => {
    const client = await newClient();
    await visitor.code(client, user, { scope: 'openid a' });
    const query = new URLSearchParams(
      visitor.request(client, {
        scope: ' openid  a ',
        prompt: ' none ',
        registration: '{}',
        claims: '{"access_token":{"xms_cc":{"values":["cp1"]}}}',
      }),
    );
    expect((await visitor.open(`/authorize?${query}&ui_locales=de&ui_locales=fr`)).result).toHaveProperty(
      'code',
    );
  });

  test('blames a wrong response type on the response type, in the query', async () => {
    const client = await newClient();
    for (const response_mode of [undefined, 'query'])
      expect((await visitor.authorize(client, { response_type: 'token', response_mode })).result.error).toBe(
        'unsupported_response_type',
      );
  });

  test('refuses at once a code_challenge that no verifier can match', async () => {
    const client = await newClient();
    for (const code_challenge of ['a'.repeat(44), '.'.repeat(43)])
      expect((await visitor.authorize(client, { code_challenge })).result.error).toBe('invalid_request');
  });

  test('takes an ID token as hint after the algorithm of its client has changed', async () => {
    const client = await newClient();
    const { id_token } = await visitor.tokens(client, user);
    await server.admin('PATCH', `/clients/${client.clientId}`, { idTokenSignedResponseAlg: 'ES256' });
    const { result } = await visitor.authorize(client, { id_token_hint: id_token, prompt: 'none' });
    expect(result).toHaveProperty('code');
  });

  test('posts a form from our own page, sets only our two cookies, and logs only JSON', async () => {
    const client = await newClient();
    await visitor.code(client, user);
    const page = await visitor.authorize(client, { response_mode: 'form_post' });
    expect([page.title, page.text.includes('<script>')]).toEqual(['Returning to the application', false]);
    expect([...visitor.cookies.keys()].map((name) => name.split('_')[1])).toEqual(['browser', 'session']);
    expect(server.logs().length).toBeGreaterThan(0);
    expect(server.process.stderr).not.toContain('oidc-provider');
  });

  test("serves none of oidc-provider's other routes", async () => {
    for (const path of ['/authorize/decided', '/auth', '/me', '/session/end', '/interaction/x'])
      expect((await server.get(path)).status, path).toBe(404);
  });
});

test('the server starts, and its back channel works, without loading oidc-provider', async () => {
  const server = await configured('sqlite');
  const hook = new URL('../../fixtures/without-oidc-provider.mjs', import.meta.url);
  server.env = { NODE_OPTIONS: `--import=${hook}` };
  const { client, access, refresh } = await (await server.start()).session();
  const answers = [
    await server.refresh(client, refresh),
    await server.get('/userinfo', { authorization: `Bearer ${access}` }),
    await server.form('/introspect', client, { token: access }),
    await server.form('/revoke', client, { token: access }),
    await new Visitor(server).authorize(await server.createClient(WEB_APP)),
  ];
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 500]);
});

import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { expect, onTestFinished, test } from 'vitest';
import { configured, shareServer, tally, times } from '../../support/authority.ts';
import { freePort } from '../../support/processes.ts';
import { newHolder } from '../../support/proofs.ts';
import { dumpStore, onBothStores } from '../../support/stores.ts';
import { CALLBACK, Visitor, WEB_APP } from '../../support/visitor.ts';

onBothStores('the code flow', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const cast = async (fields) => [
    new Visitor(server),
    await server.createClient({ ...WEB_APP, ...fields }),
    await server.createUser(),
  ];

  test('a code is on record; sent 50 times to two replicas it works once, and the replay ends what it gave @slow', async () => {
    const [[visitor, client, user], replica] = await Promise.all([cast(), server.replica()]);
    const fields = await visitor.code(client, user, { scope: 'offline_access' });
    expect(
      (await server.admin('GET', `/tokens?type=authorization_code&subjectId=${user.subjectId}`)).body.items,
    ).toMatchObject([{ status: 'valid' }]);
    const answers = await times(50, (index) => (index % 2 ? server : replica).token(client, fields));
    expect(tally(answers)).toEqual({ 200: 1, 400: 49 });
    const { access_token, refresh_token } = answers.find(({ status }) => status === 200).body;
    expect([
      await server.isActive(client, access_token),
      (await server.refresh(client, refresh_token)).status,
    ]).toEqual([false, 400]);
    const written = server.process.stdout + (await dumpStore(server.store));
    for (const secret of [fields.code, ...visitor.cookies.values()])
      expect(written).not.toContain(secret.split('.').at(-1));
  });

  test('a code needs its client, its verifier, its redirect URI and its key, and a refusal spends nothing', async () => {
    const [[visitor, client, user], holder] = [await cast(), await newHolder()];
    const fields = await visitor.code(client, user, { dpop_jkt: holder.thumbprint, nonce: 'n' });
    const send = async (changes, by = client, key = holder) =>
      server.token(
        by,
        { ...fields, ...changes },
        { headers: { dpop: await key.proof(`${server.url}/token`) } },
      );
    const refused = [
      { code_verifier: '' },
      { code_verifier: 'x'.repeat(43) },
      { redirect_uri: `${CALLBACK}2` },
      { redirect_uri: '' },
    ].map((changes) => send(changes));
    refused.push(
      send({}, await server.createClient(WEB_APP)),
      send({}, client, await newHolder()),
      server.refresh(client, fields.code),
    );
    expect((await Promise.all(refused)).map(({ body }) => body.error)).toEqual(
      Array(7).fill('invalid_grant'),
    );
    expect(decodeJwt((await send()).body.id_token)).toMatchObject({ nonce: 'n', sid: expect.any(String) });

    const lax = await server.createClient({ ...WEB_APP, requirePkce: false });
    const stripped = await visitor.code(lax, user, {
      code_challenge: undefined,
      code_challenge_method: undefined,
    });
    expect([
      (await server.token(lax, stripped)).status,
      (await server.token(lax, { ...stripped, code_verifier: '' })).status,
    ]).toEqual([400, 200]);
  });

  test('faults go to the redirect URI only if that is registered; on loopback any port is', async () => {
    const [visitor, client] = await cast({ redirectUris: [CALLBACK, 'http://127.0.0.1/cb'] });
    for (const redirect_uri of [
      `${CALLBACK}/`,
      'https://app.example.com:51734/cb',
      'http://127.0.0.1:80@evil.example/cb',
      'http://127.0.0.1:99999/cb',
      undefined,
    ])
      expect(await visitor.authorize(client, { redirect_uri }), redirect_uri).toMatchObject({
        status: 400,
        result: undefined,
      });
    expect((await visitor.authorize(client, { redirect_uri: 'http://127.0.0.1:51734/cb' })).title).toBe(
      'Sign in',
    );
    expect((await visitor.submit({}, 'cancel')).result).toMatchObject({
      error: 'access_denied',
      state: 's',
      iss: server.url,
    });
    for (const [params, error] of [
      [{ response_type: 'token' }, 'unsupported_response_type'],
      [{ code_challenge: undefined, code_challenge_method: undefined }, 'invalid_request'],
      [{ code_challenge_method: 'plain' }, 'invalid_request'],
      [{ scope: 'zzz' }, 'invalid_scope'],
      [{ resource: 'other' }, 'invalid_target'],
      [{ prompt: 'none login' }, 'invalid_request'],
      [{ max_age: '-1' }, 'invalid_request'],
      [{ request: 'a.b.c' }, 'request_not_supported'],
      [{ request_uri: 'https://app.example.com/request' }, 'request_uri_not_supported'],
      [{ id_token_hint: 'a.b.c' }, 'invalid_request'],
      [{ prompt: 'none' }, 'login_required'],
    ])
      expect((await visitor.authorize(client, params)).result).toMatchObject({ error, state: 's' });
    expect(
      (await visitor.authorize(await server.createClient({ redirectUris: [CALLBACK] }))).result.error,
    ).toBe('unauthorized_client');
    for (const fields of [
      { redirectUris: [] },
      { confidential: false, requirePkce: false },
      { identityProviders: ['nowhere'] },
      ...['http://app.example.com/cb', 'javascript:alert(1)', `${CALLBACK}#x`].map((uri) => ({
        redirectUris: [uri],
      })),
    ])
      await expect(server.createClient({ ...WEB_APP, ...fields })).rejects.toThrow(
        Object.keys(fields).at(-1),
      );
  });

  test('a registered URI keeps its query, and a logout with a bad hint sends nobody to it', async () => {
    const uri = `${CALLBACK}?flag&x=a%20b&p=/a:b`;
    const [visitor, client] = await cast({ redirectUris: [uri], postLogoutRedirectUris: [uri] });
    const { headers } = await visitor.authorize(client, { redirect_uri: uri, prompt: 'none' });
    expect(headers.location).toContain(`${uri}&error=login_required`);
    const logout = (more) =>
      visitor.open(
        `/logout?${new URLSearchParams({ client_id: client.clientId, post_logout_redirect_uri: uri, ...more })}`,
      );
    expect([
      (await logout()).headers.location,
      (await logout({ state: 's' })).headers.location,
      (await logout({ id_token_hint: 'a.b.c' })).title,
    ]).toEqual([uri, `${uri}&state=s`, 'You are signed out']);
  });

  test('consent is remembered until more is asked or it is withdrawn; prompt, max_age and hints are obeyed', async () => {
    const [visitor, client, user] = await cast();
    const tokens = await visitor.tokens(client, user, { scope: 'openid a offline_access' });
    const next = async (params, by = client) => {
      const { title, result } = await visitor.authorize(by, params);
      return title.split(' ')[0] || (result.error ?? 'code');
    };
    expect([
      await next({ prompt: 'none', id_token_hint: tokens.id_token, max_age: '600' }),
      await next({ scope: 'b', prompt: 'none' }),
      await next({ prompt: 'consent' }),
    ]).toEqual(['code', 'consent_required', 'Allow']);
    expect((await visitor.submit({ decision: 'deny' })).result.error).toBe('access_denied');
    expect([await next({ max_age: '0' }), await next({ prompt: 'login', login_hint: '"><b>' })]).toEqual([
      'Sign',
      'Sign',
    ]);
    expect(visitor.page.text).toContain('value="&quot;>&lt;b>"');
    expect(await next({ scope: 'b' }, await server.createClient({ ...WEB_APP, firstParty: true }))).toBe(
      'code',
    );
    const { id_token } = await new Visitor(server).tokens(client, await server.createUser());
    expect(await next({ prompt: 'none', id_token_hint: id_token })).toBe('login_required');

    await visitor.open('/account');
    await visitor.submit({ clientId: client.clientId }, 'consents');
    expect([await next(), (await server.refresh(client, tokens.refresh_token)).status]).toEqual([
      'Allow',
      400,
    ]);
  });

  test('a pushed request is checked at once, is for its client alone, and works once', async () => {
    const [visitor, client, user] = await cast();
    expect(
      (await server.form('/par', { ...client, clientSecret: 'wrong' }, visitor.request(client))).status,
    ).toBe(401);
    expect((await server.form('/par', client, visitor.request(client, { scope: 'zzz' }))).body.error).toBe(
      'invalid_scope',
    );
    const { status, body } = await server.form('/par', client, visitor.request(client));
    const open = async ({ clientId }) =>
      (await visitor.open(`/authorize?client_id=${clientId}&request_uri=${body.request_uri}`)).status;
    expect([
      status,
      await open(await server.createClient(WEB_APP)),
      await open(client),
      await visitor.signIn(user).then(() => visitor.allow().then(() => open(client))),
    ]).toEqual([201, 400, 200, 400]);
  });

  test('a form needs its token and its site, and a flow its browser', async () => {
    const [visitor, client, user] = await cast();
    const page = await visitor.authorize(client);
    expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'.*frame-ancestors 'none'/);
    const other = new Visitor(server);
    expect((await other.open(page.path)).status).toBe(400);
    const { username, password } = user;
    for (const [by, fields, headers] of [
      [visitor, { csrf: '' }],
      [visitor, {}, { 'sec-fetch-site': 'same-site' }],
      [other, {}],
    ]) {
      by.page = page;
      expect((await by.submit({ username, password, ...fields }, '', headers)).status).toBe(403);
    }
  });

  test('sign-out ends the session and its online tokens, and tells each client until it has heard @slow', async () => {
    const received = [];
    const listener = createServer(async (request, response) =>
      response
        .writeHead(
          received.push(new URLSearchParams(await text(request)).get('logout_token')) > 1 ? 200 : 500,
        )
        .end(),
    );
    await once(listener.listen(await freePort(), '127.0.0.1'), 'listening');
    onTestFinished(() => listener.close());
    const [visitor, client, user] = await cast({
      backchannelLogoutUri: `http://127.0.0.1:${listener.address().port}/`,
      postLogoutRedirectUris: [CALLBACK],
    });
    const [online, offline] = [
      await visitor.tokens(client, user),
      await visitor.tokens(client, user, { scope: 'offline_access' }),
    ];
    const [unredeemed, cookies] = [await visitor.code(client, user), new Map(visitor.cookies)];
    const logout = (params) => visitor.open(`/logout?${new URLSearchParams(params)}`);
    expect([
      (await logout({})).title,
      (await logout({ id_token_hint: online.id_token, post_logout_redirect_uri: 'https://evil.example/' }))
        .status,
    ]).toEqual(['Sign out?', 400]);
    expect(
      (await logout({ id_token_hint: online.id_token, post_logout_redirect_uri: CALLBACK, state: 'x' }))
        .result,
    ).toEqual({ state: 'x' });

    visitor.cookies = cookies;
    expect((await visitor.authorize(client, { prompt: 'none' })).result.error).toBe('login_required');
    expect([
      await server.isActive(client, online.access_token),
      (await server.token(client, unredeemed)).status,
      (await server.refresh(client, offline.refresh_token)).status,
    ]).toEqual([false, 400, 200]);
    await expect.poll(() => received.length).toBe(2);
    const { payload } = await jwtVerify(received[1], createLocalJWKSet(await server.jwks()), {
      typ: 'logout+jwt',
      audience: client.clientId,
      subject: user.subjectId,
    });
    expect(payload.sid).toBe(decodeJwt(online.id_token).sid);

    await visitor.tokens(client, user);
    for (const enabled of [false, true]) await server.admin('PATCH', `/users/${user.subjectId}`, { enabled });
    expect((await visitor.authorize(client, { prompt: 'none' })).result.error).toBe('login_required');
    await expect.poll(() => received.length).toBe(3);
  });

  test("only a client's own pages may read the token endpoint's answer", async () => {
    const client = await server.createClient({ ...WEB_APP, confidential: false });
    const allowed = async (origin) =>
      (await server.token(client, {}, { headers: { origin } })).headers['access-control-allow-origin'];
    expect([
      await allowed('https://app.example.com'),
      await allowed('https://evil.example'),
      (await server.request('OPTIONS', '/token')).status,
    ]).toEqual(['https://app.example.com', undefined, 204]);
  });
});

test("behind a proxy, redirects and cookies follow the issuer; pages take the site's name; codes and sessions expire @slow", async () => {
  const server = await configured('sqlite', {
    issuer: 'https://id.example.com/auth',
    authorizationCodeLifetime: 1,
    sessionLifetime: 3,
    pages: { siteName: 'North <Site>', logo: 'logo.PNG' },
  });
  server.write('logo.PNG', 'picture');
  await server.start();
  const [visitor, client, user] = [
    new Visitor(server),
    await server.createClient(WEB_APP),
    await server.createUser(),
  ];
  const { headers } = await server.get(`/authorize?${new URLSearchParams(visitor.request(client))}`, {
    host: 'evil.example',
  });
  expect([headers.location, headers['set-cookie'][0]]).toEqual([
    expect.stringMatching(/^https:\/\/id.example.com\/auth\/sign-in\//),
    expect.stringMatching(/^__Secure-.*Path=\/auth; HttpOnly; Secure; SameSite=Lax/),
  ]);
  const { text: html } = await visitor.authorize(client);
  expect(html).toContain('North &lt;Site>');
  expect(await server.get(/<img src="(\/auth[^"]*)"/.exec(html)[1])).toMatchObject({
    text: 'picture',
    headers: { 'content-type': 'image/png' },
  });
  const fields = await visitor.code(client, user);
  await sleep(1000);
  expect((await server.token(client, fields)).body.error).toBe('invalid_grant');
  await expect
    .poll(async () => (await visitor.authorize(client, { prompt: 'none' })).result.error)
    .toBe('login_required');
});

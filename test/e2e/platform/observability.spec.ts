import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { PASSWORD, shareServer, started } from '../../support/authority.ts';
import { dumpStore, onBothStores, rowsOf } from '../../support/stores.ts';

onBothStores('logs, audit and probes', (driver) => {
  let server;
  shareServer(driver, { logging: { level: 'debug' } }, (running) => (server = running));

  test('an issuance is in the log and the store, with its personal fields tagged', async () => {
    const [client, user] = [await server.createClient(), await server.createUser()];
    const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
    const answer = await server.signIn(
      client,
      user,
      {},
      { headers: { traceparent: `00-${traceId}-00f067aa0ba902b7-01` } },
    );
    const [{ level, msg, ...event }] = await server.eventsOf(answer);
    expect(event).toMatchObject({
      event: 'token.issued',
      outcome: 'success',
      traceId,
      client_id: client.clientId,
      subjectId: user.subjectId,
      network: { remoteIp: '127.0.0.1' },
      personalFields: ['subjectId', 'network.remoteIp'],
      details: { grantType: 'password', tokenId: decodeJwt(answer.body.access_token).jti },
    });
    expect(
      (await rowsOf(server.store, 'authority_audit')).map((row) => JSON.parse(row.event)),
    ).toContainEqual({ ...event, chain: expect.objectContaining({ seq: expect.any(Number) }) });
  });

  test('every refusal and admin call has an event', async () => {
    const { client, user, access } = await server.session();
    const eventsOf = async (call) => server.eventsOf(await call);
    const failure = { outcome: 'failure', client_id: client.clientId };
    const wrong = { ...client, clientSecret: 'wrong' };
    expect(await eventsOf(server.token(wrong))).toMatchObject([
      { ...failure, event: 'token.refused', reason: 'invalid secret provided' },
    ]);
    expect(await eventsOf(server.signIn(client, { ...user, password: 'x' }))).toMatchObject([
      { ...failure, subjectId: user.subjectId, personalFields: expect.arrayContaining(['username']) },
    ]);
    expect(await eventsOf(server.form('/introspect', wrong, { token: 'x' }))).toMatchObject([
      { ...failure, event: 'introspect.refused' },
    ]);
    expect(await eventsOf(server.form('/revoke', wrong, { token: 'x' }))).toMatchObject([
      { ...failure, event: 'revoke.refused' },
    ]);
    expect(await eventsOf(server.form('/revoke', client, { token: access }))).toMatchObject([
      { event: 'revocation.added', subjectId: user.subjectId },
    ]);
    expect(await eventsOf(server.get('/userinfo', { authorization: `Bearer ${access}` }))).toMatchObject([
      { ...failure, event: 'userinfo.refused' },
    ]);
    expect(await eventsOf(server.get('/internal/users'))).toMatchObject([
      { event: 'admin.call', outcome: 'failure', details: { status: 401 } },
    ]);
    expect(await eventsOf(server.admin('PATCH', `/users/${user.subjectId}`, { roles: [] }))).toMatchObject([
      {
        event: 'admin.call',
        outcome: 'success',
        actor: 'bootstrap',
        subjectId: user.subjectId,
        details: { method: 'PATCH', fields: ['roles'] },
      },
    ]);
  });

  test('a password typed as the username is not kept', async () => {
    const answer = await server.signIn(await server.createClient(), { username: 'my-real-passw0rd' });
    expect(await server.eventsOf(answer)).toMatchObject([{ reason: 'standard: unknown user' }]);
    expect(server.process.stdout + (await dumpStore(server.store))).not.toContain('my-real-passw0rd');
  });

  test('what a caller types stays text in the log', async () => {
    const clientId = 'x\n{"audit":true,"event":"forged"}\n<script>';
    expect(await server.eventsOf(await server.token({ clientId, clientSecret: 'x' }))).toMatchObject([
      { client_id: clientId },
    ]);
    expect(server.logs().map(({ event }) => event)).not.toContain('forged');
  });

  test('neither the store nor the log holds a secret, even one sent in the wrong place', async () => {
    const { client, access, refresh, idToken } = await server.session();
    const chosen = await Promise.all(
      ['short secret', 'a long secret that a person has chosen'].map((clientSecret) =>
        server.createClient({ clientSecret }),
      ),
    );
    const rotated = (await server.refresh(client, refresh)).body;
    await server.token({ clientId: client.clientSecret, clientSecret: client.clientId });
    await server.token(client, { scope: access });
    await server.token(client, { audience: access, grant_type: refresh });
    await server.admin('GET', `/tokens/${refresh}`);
    await server.eventsOf(await server.get(`/userinfo?access_token=${access}`));

    const written = (await dumpStore(server.store)) + server.process.stdout + server.process.stderr;
    expect(written).toContain(client.clientId);
    const { masterKey, bootstrap } = server.settings;
    const signatures = [access, idToken].map((token) => token.split('.')[2]);
    const secrets = [
      PASSWORD,
      masterKey,
      bootstrap.apiKey,
      ...[client, ...chosen].map(({ clientSecret }) => clientSecret),
      ...signatures,
      refresh.slice(3, 46),
      rotated.refresh_token.slice(3, 46),
    ];
    for (const secret of secrets) expect(written).not.toContain(secret);
    // A private key as PEM, as a JWK, or as PKCS #8 in base64.
    expect(written).not.toMatch(/PRIVATE KEY|"d\\?":|MIGHAgEAMBMG|AgEAMA0GCSqG|IBADANBgkq/);
  });

  test('answers its probes, and its metrics name nobody', async () => {
    const { client, user } = await server.session();
    await server.admin('GET', `/users/${user.subjectId}`);
    await server.get(`/nowhere/${client.clientId}`);
    expect((await server.get('/health')).body).toEqual({ status: 'ok' });
    expect((await server.get('/ready')).body).toMatchObject({
      status: 'ready',
      checks: { store: { status: 'up' }, 'plugin:standard': { status: 'up' } },
    });
    expect((await server.get('/version')).body).toEqual({ name: 'authority', version: manifest.version });
    const { text, headers } = await server.get('/metrics');
    expect(headers['content-type']).toContain('text/plain');
    expect(text).toMatch(/^authority_tokens_issued_total{grant_type="password"} [1-9]/m);
    expect(text).toMatch(
      /^authority_http_request_duration_seconds_count{route="\/internal\/users\/:subjectId",status="200"} [1-9]/m,
    );
    expect(text).not.toMatch(/usr_|client-/);
  });

  test('publishes public keys only, with an ETag', async () => {
    const { body, headers } = await server.get('/jwks');
    expect(
      body.keys
        .filter(({ status }) => status === 'active')
        .map(({ alg }) => alg)
        .sort(),
    ).toEqual(['ES256', 'RS256']);
    expect(body.keys.flatMap(Object.keys)).not.toContain('d');
    expect(headers['cache-control']).toMatch(/max-age=\d+/);
    expect((await server.get('/.well-known/jwks.json', { 'if-none-match': headers.etag })).status).toBe(304);
    expect((await server.get('/.well-known/jwks.json', { 'if-none-match': '"other"' })).body).toEqual(body);
  });
});

test('writes text when asked, and audit events at any level', async () => {
  const server = await started('sqlite', { logging: { format: 'text', level: 'error' } });
  await server.token({ clientId: 'a\nb', clientSecret: 'x' });
  await server.stop();
  expect(server.process.stdout).toMatch(
    /^\d\d:\d\d:\d\d INFO {2}key\.changed .*\n\d\d:\d\d:\d\d INFO {2}invite\.printed .*\n\d\d:\d\d:\d\d INFO {2}token\.refused .*client_id="a\\nb".*\n$/,
  );
});

test('derives every URL from an issuer with a path, never from the request', async () => {
  const issuer = 'https://id.example.com/auth';
  const server = await started('sqlite', { issuer, server: { trustedProxies: ['127.0.0.0/8'] } });
  const headers = {
    host: 'evil.example',
    'x-forwarded-host': 'evil.example',
    'x-forwarded-for': '192.0.2.7:4711',
  };
  for (const path of [
    '/auth/.well-known/openid-configuration',
    '/.well-known/openid-configuration',
    '/.well-known/oauth-authorization-server/auth',
  ]) {
    const { body, text } = await server.get(path, headers);
    expect(body).toMatchObject({ issuer, token_endpoint: `${issuer}/token`, jwks_uri: `${issuer}/jwks` });
    expect(text).not.toMatch(/evil|127\.0/);
  }
  const answer = await server.form(
    '/auth/token',
    await server.createClient(),
    { grant_type: 'client_credentials' },
    { headers },
  );
  expect(decodeJwt(answer.body.access_token).iss).toBe(issuer);
  expect(await server.eventsOf(answer)).toMatchObject([{ network: { remoteIp: '192.0.2.7' } }]);
});

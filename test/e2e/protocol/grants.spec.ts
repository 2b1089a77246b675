import { createHash } from 'node:crypto';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { PASSWORD, shareServer } from '../../support/authority.ts';
import { onBothStores, rowsOf } from '../../support/stores.ts';

onBothStores('grants', (driver) => {
  let server;
  const settings = {
    accessTokenLifetime: '00:15:00',
    identityTokenLifetime: '3m',
    plugins: { standard: { lockout: { maxAttempts: 3 } } },
  };
  shareServer(driver, settings, (running) => (server = running));
  const claims = ({ body }) => (body.access_token ? decodeJwt(body.access_token) : body);

  test('records a token as the contract says, before answering', async () => {
    const client = await server.createClient();
    const { jti, exp, iat } = claims(await server.token(client, { scope: 'b a' }));
    const record = {
      tokenId: jti,
      type: 'access_token',
      subjectId: client.clientId,
      clientId: client.clientId,
      status: 'valid',
    };
    expect(await rowsOf(server.store, 'authority_tokens')).toContainEqual(expect.objectContaining(record));
    expect((await server.admin('GET', `/tokens/${jti}`)).body).toMatchObject({
      ...record,
      scope: ['a', 'b'],
      expiresAt: new Date(exp * 1000).toISOString(),
    });
    expect(exp - iat).toBe(900);
  });

  test("lets a client's own lifetime take the place of the server's", async () => {
    const { body, headers } = await server.token(await server.createClient({ accessTokenLifetime: '2m' }));
    expect([body.expires_in, headers['cache-control']]).toEqual([120, 'no-store']);
  });

  test('gives the allowed scopes by default, and refuses any other', async () => {
    const client = await server.createClient({ allowedScopes: ['openid', 'offline_access', 'a', 'b'] });
    expect((await server.token(client)).body.scope).toBe('a b');
    expect((await server.token(client, { scope: ' a  a ' })).body.scope).toBe('a');
    expect((await server.token(client, { scope: 'openid offline_access b' })).body).toEqual({
      access_token: expect.any(String),
      token_type: 'Bearer',
      expires_in: 900,
      scope: 'b',
    });
    expect((await server.token(client, { scope: 'a zzz' })).body).toEqual({
      error: 'invalid_scope',
      error_description: expect.stringContaining('zzz'),
    });
    expect(
      (await server.token(await server.createClient({ allowedScopes: [] }), { scope: 'a' })).body.error,
    ).toBe('invalid_scope');
  });

  test('narrows audiences by resource or audience, and defaults to the issuer', async () => {
    const client = await server.createClient({ audiences: ['signer', 'https://api.example/', 'attestor'] });
    expect(claims(await server.token(client)).aud).toEqual(client.audiences);
    expect(claims(await server.token(client, { audience: 'signer' })).aud).toBe('signer');
    const several = [
      ['grant_type', 'client_credentials'],
      ['resource', 'https://api.example/'],
      ['resource', 'attestor'],
    ];
    expect(claims(await server.form('/token', client, several)).aud).toEqual([
      'https://api.example/',
      'attestor',
    ]);
    expect((await server.token(client, { resource: 'other' })).body.error).toBe('invalid_target');
    expect(claims(await server.token(await server.createClient())).aud).toBe(server.url);
  });

  test('never gives the audience authority beside another', async () => {
    const client = await server.createClient({ audiences: ['authority', 'signer'] });
    expect(claims(await server.token(client)).aud).toBe('signer');
    expect(claims(await server.token(client, { audience: 'authority' })).aud).toBe('authority');
    expect((await server.token(client, { audience: 'authority', resource: 'signer' })).body.error).toBe(
      'invalid_target',
    );
    expect(claims(await server.token(await server.createClient({ audiences: ['authority'] }))).aud).toBe(
      'authority',
    );
    expect((await server.token(await server.createClient(), { audience: 'authority' })).body.error).toBe(
      'invalid_target',
    );
  });

  test('refuses a malformed request with the right error', async () => {
    const client = await server.createClient({ allowedGrantTypes: ['client_credentials', 'refresh_token'] });
    const errorOf = async (fields) => (await server.form('/token', client, fields)).body.error;
    expect(await errorOf({})).toBe('invalid_request');
    expect(await errorOf({ grant_type: 'implicit' })).toBe('unsupported_grant_type');
    expect(await errorOf({ grant_type: 'password', username: 'a', password: 'b' })).toBe(
      'unauthorized_client',
    );
    expect(await errorOf({ grant_type: 'refresh_token' })).toBe('invalid_request');
    expect(await errorOf('grant_type=client_credentials&scope=a&scope=b')).toBe('invalid_request');
    expect(
      (await server.token(client, {}, { headers: { 'content-type': 'application/json' } })).body
        .error_description,
    ).toContain('x-www-form-urlencoded');
    expect(await server.get('/token')).toMatchObject({ status: 405, headers: { allow: 'POST' } });
  });

  test("puts the user's roles and tenant in the token, never the client's", async () => {
    const client = await server.createClient({ roles: ['machine'], tenant: 'north' });
    const user = await server.createUser({ roles: ['reader'], tenant: 'north' });
    expect(claims(await server.signIn(client, user))).toMatchObject({
      sub: user.subjectId,
      roles: ['reader'],
      tenant: 'north',
    });
    const plain = claims(await server.signIn(client, await server.createUser()));
    expect([plain.roles, plain.tenant, plain.sa]).toEqual([undefined, undefined, undefined]);
  });

  test('gives refresh and ID tokens only when they are asked for and allowed', async () => {
    const [client, user] = [await server.createClient(), await server.createUser()];
    const extras = async (asker, scope) =>
      Object.keys((await server.signIn(asker, user, { scope })).body).filter((name) =>
        /^(refresh|id)_|^error$/.test(name),
      );
    expect(await extras(client, '')).toEqual([]);
    expect(await extras(client, 'offline_access')).toEqual(['refresh_token']);
    expect(await extras(client, 'openid')).toEqual(['id_token']);
    expect(
      await extras(
        await server.createClient({ allowedGrantTypes: ['password'], allowedScopes: ['offline_access'] }),
        'offline_access',
      ),
    ).toEqual([]);
    expect(await extras(await server.createClient({ allowedScopes: [] }), 'openid')).toEqual(['error']);
  });

  test('releases claims by scope, and ties the ID token to the access token', async () => {
    const user = await server.createUser({
      email: 'a@example.com',
      attributes: { locale: 'nb', salary: '1', sub: 'other' },
    });
    const { body } = await server.signIn(await server.createClient(), user, { scope: 'openid profile' });
    const { iss, aud, iat, exp, auth_time, at_hash, ...released } = decodeJwt(body.id_token);
    expect(released).toEqual({
      sub: user.subjectId,
      acr: 'pwd',
      amr: ['pwd'],
      preferred_username: user.username,
      updated_at: expect.any(Number),
      locale: 'nb',
    });
    expect([exp - iat, at_hash]).toEqual([
      180,
      createHash('sha256').update(body.access_token).digest().subarray(0, 16).toString('base64url'),
    ]);
  });

  test('knows one account however its name and password are typed, and shows it as first typed', async () => {
    const client = await server.createClient();
    const user = await server.createUser({ username: 'UsEr-é', password: `${PASSWORD} é` });
    for (const username of ['user-é ', ' USER-É', 'user-é'.normalize('NFD')]) {
      expect(
        claims(await server.signIn(client, { username, password: user.password.normalize('NFD') })).sub,
      ).toBe(user.subjectId);
      expect((await server.admin('POST', '/users', { username, password: PASSWORD })).status).toBe(409);
    }
    expect((await server.admin('GET', `/users/${user.subjectId}`)).body.username).toBe('UsEr-é');
  });

  test('gives one answer for an unknown user, a wrong password and a lockout; the audit tells them apart', async () => {
    const [client, user] = [await server.createClient(), await server.createUser()];
    const answers = [await server.signIn(client, { username: '{"$ne":null}' })];
    for (const password of ['wrong 1', 'wrong 2', 'wrong 3', PASSWORD])
      answers.push(await server.signIn(client, { ...user, password }));
    expect([...new Set(answers.map(({ status, text }) => `${status} ${text}`))]).toEqual([
      expect.stringMatching(/^400 .*invalid_grant/),
    ]);
    const reasons = await Promise.all(
      [0, 1, 4].map(async (index) => (await server.eventsOf(answers[index]))[0].reason),
    );
    expect(reasons).toEqual(['standard: unknown user', 'standard: wrong password', 'standard: locked out']);
    await server.admin('PATCH', `/users/${user.subjectId}`, { unlock: true });
    expect((await server.signIn(client, user)).status).toBe(200);
  });
});

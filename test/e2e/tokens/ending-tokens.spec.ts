import { decodeJwt, decodeProtectedHeader, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { openStore } from '#platform/storage';
import { PASSWORD, shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('introspection, userinfo and revocation', (driver) => {
  let server, resourceServer;
  shareServer(driver, {}, async (running) => {
    server = running;
    resourceServer = await server.createClient({ allowedGrantTypes: [] });
  });
  const userinfo = (token, at = server) => at.get('/userinfo', { authorization: `Bearer ${token}` });
  const recordOf = async (token) => (await server.admin('GET', `/tokens/${decodeJwt(token).jti}`)).body;

  async function expectEnded({ client, access, refresh }, at = server) {
    expect(await at.isActive(resourceServer, access)).toBe(false);
    expect((await userinfo(access, at)).status).toBe(401);
    expect((await at.refresh(client, refresh)).body.error).toMatch(/^invalid_(grant|client)$/);
  }

  test('introspection needs a confidential client', async () => {
    const { client, access } = await server.session({
      confidential: false,
      allowedGrantTypes: ['password', 'refresh_token'],
    });
    for (const caller of [undefined, client, { ...resourceServer, clientSecret: 'wrong' }]) {
      expect((await server.form('/introspect', caller, { token: access })).status).toBe(401);
    }
    expect(await server.isActive(resourceServer, access)).toBe(true);
    expect((await server.form('/introspect', resourceServer, {})).body.error).toBe('invalid_request');
  });

  test('a refresh token is active only to its own client', async () => {
    const { client, refresh } = await server.session();
    expect([await server.isActive(client, refresh), await server.isActive(resourceServer, refresh)]).toEqual([
      true,
      false,
    ]);
  });

  test('nothing but our own access token passes for one', async () => {
    const { access, idToken, refresh } = await server.session();
    const [claims, header] = [decodeJwt(access), decodeProtectedHeader(access)];
    const { privateKey } = await generateKeyPair('ES256');
    const [head, , signature] = access.split('.');
    const impostors = [
      idToken,
      refresh,
      claims.jti,
      'a.b.c',
      '{"$ne":null}',
      new UnsecuredJWT(claims).encode(),
      await new SignJWT(claims).setProtectedHeader(header).sign(privateKey),
      await new SignJWT(claims).setProtectedHeader({ ...header, kid: 'unknown' }).sign(privateKey),
      await new SignJWT(claims)
        .setProtectedHeader({ ...header, alg: 'HS256' })
        .sign(Buffer.from((await server.get('/jwks')).text)),
      `${head}.${Buffer.from(JSON.stringify({ ...claims, scope: 'openid admin' })).toString('base64url')}.${signature}`,
    ];
    for (const token of impostors) {
      expect((await server.form('/introspect', resourceServer, { token })).body).toEqual({ active: false });
      expect((await userinfo(token)).headers['www-authenticate']).toContain('error="invalid_token"');
    }
  });

  test('userinfo needs the scope openid, and takes the token in the header or a form only', async () => {
    const { client, user, access } = await server.session();
    expect((await server.form('/userinfo', undefined, { access_token: access })).body).toEqual({
      sub: user.subjectId,
    });
    expect(await server.get(`/userinfo?access_token=${access}`)).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Bearer realm="authority"' },
    });
    expect(
      (
        await server.form(
          '/userinfo',
          undefined,
          { access_token: access },
          { headers: { authorization: `Bearer ${access}` } },
        )
      ).status,
    ).toBe(400);
    for (const { body } of [
      await server.token(client, { scope: 'openid' }),
      await server.signIn(client, user),
    ]) {
      expect(await userinfo(body.access_token)).toMatchObject({
        status: 403,
        body: { error: 'insufficient_scope' },
      });
    }
  });

  test('a client revokes only its own tokens', async () => {
    const { client, access, refresh } = await server.session();
    for (const token of [access, refresh]) {
      expect((await server.form('/revoke', resourceServer, { token })).body.error).toBe(
        'unauthorized_client',
      );
      expect((await server.form('/revoke', { clientId: client.clientId }, { token })).status).toBe(401);
      expect(await server.isActive(client, token)).toBe(true);
    }
  });

  test('revoking an access token leaves its refresh token, and may be repeated', async () => {
    const { client, access, refresh } = await server.session();
    for (const token of [access, access, 'unknown']) {
      expect((await server.form('/revoke', client, { token, token_type_hint: 'refresh_token' })).status).toBe(
        200,
      );
    }
    expect(await recordOf(access)).toMatchObject({
      status: 'revoked',
      revokedReason: 'lifecycle',
      revokedAt: expect.any(String),
    });
    expect((await server.refresh(client, refresh)).status).toBe(200);
  });

  test.each([
    ['users', 'user'],
    ['clients', 'client'],
  ])(
    'disabling one of the %s ends its tokens for good, and enabling gives new ones',
    async (route, which) => {
      const [session, bystander] = [await server.session(), await server.session()];
      const path = `/${route}/${session[which].subjectId ?? session[which].clientId}`;
      for (let round = 0; round < 2; round++) {
        expect((await server.admin('PATCH', path, { enabled: false })).body.enabled).toBe(false);
        await expectEnded(session);
        expect((await recordOf(session.access)).status).toBe('revoked');
        expect((await server.signIn(session.client, session.user)).body).toHaveProperty('error');

        expect((await server.admin('PATCH', path, { enabled: true })).body.enabled).toBe(true);
        await expectEnded(session);
        const { body } = await server.signIn(session.client, session.user, {
          scope: 'openid offline_access',
        });
        expect((await userinfo(body.access_token)).status).toBe(200);
        Object.assign(session, { access: body.access_token, refresh: body.refresh_token });
      }
      expect((await userinfo(bystander.access)).status).toBe(200);
    },
  );

  test("a namesake of a deleted user or client does not bring the earlier one's tokens back", async () => {
    const [first, second] = [await server.session(), await server.session()];
    expect((await server.admin('DELETE', `/users/${first.user.subjectId}`)).status).toBe(204);
    expect((await server.admin('DELETE', `/clients/${second.client.clientId}`)).status).toBe(204);
    expect((await server.createUser({ username: first.user.username })).subjectId).not.toBe(
      first.user.subjectId,
    );
    const client = await server.createClient({ clientId: second.client.clientId });
    await expectEnded(first);
    await expectEnded({ ...second, client });
    expect(await server.isActive(client, (await server.token(client)).body.access_token)).toBe(true);
  });

  test('a new password ends the tokens, and works at once', async () => {
    const session = await server.session();
    const password = `new ${PASSWORD}`;
    await server.admin('PATCH', `/users/${session.user.subjectId}`, { password });
    const { body } = await server.signIn(session.client, { ...session.user, password });
    expect(await server.isActive(resourceServer, body.access_token)).toBe(true);
    await expectEnded(session);
    expect((await server.signIn(session.client, session.user)).status).toBe(400);
  });

  test('a replica that still has a disabled client cached issues nothing that works @slow', async () => {
    const replica = await server.replica();
    const client = await server.createClient();
    const issued = [await replica.token(client)];
    await server.admin('PATCH', `/clients/${client.clientId}`, { enabled: false });
    await expect.poll(async () => issued[issued.push(await replica.token(client)) - 1].status).toBe(401);
    for (const { body } of issued.slice(0, -1))
      expect(await replica.isActive(resourceServer, body.access_token)).toBe(false);
  });

  test('the entry alone, as a crash would leave it, ends a family; the records follow', async () => {
    const session = await server.session();
    const { familyId, expiresAt } = await recordOf(session.access);
    const store = await openStore(server.store);
    const entry = {
      category: 'token',
      revocationId: familyId,
      tokenType: 'refresh_token',
      expiresAt: new Date(expiresAt),
      revokedAt: new Date(),
      revokedReason: 'policy',
    };
    await store.revocations.insert([{ ...entry, version: 1 }]);
    await expectEnded(session);
    expect((await recordOf(session.access)).status).toBe('valid');
    await store.revocations.replace({ ...entry, settleAt: new Date(), version: 2 });
    await expect
      .poll(() => recordOf(session.access))
      .toMatchObject({ status: 'revoked', revokedReason: 'policy' });
    await store.close();
  });
});

import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { verdict, verifierOf } from '../../support/keys.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const SIGNED_OUT = 'https://app.example.com/bye';

onBothStores('signed userinfo', (driver) => {
  let server, user;
  shareServer(driver, {}, async (running) => {
    server = running;
    user = await server.createUser({ email: 'zoë@example.com', displayName: 'Zoë' });
  });
  const userinfo = (token) => server.get('/userinfo', { authorization: `Bearer ${token}` });

  async function signIn(userinfoSignedResponseAlg) {
    const client = await server.createClient({
      allowedGrantTypes: [...WEB_APP.allowedGrantTypes, 'token_exchange'],
      redirectUris: WEB_APP.redirectUris,
      postLogoutRedirectUris: [SIGNED_OUT],
      userinfoSignedResponseAlg,
    });
    const visitor = new Visitor(server);
    const tokens = await visitor.tokens(client, user, { scope: 'openid email' });
    return { client, visitor, tokens, answer: await userinfo(tokens.access_token) };
  }

  test.each(['RS256', 'PS256', 'ES256', 'EdDSA'])('is validated by openid-client with %s', async (alg) => {
    const { client, tokens, answer } = await signIn(alg);
    expect(answer.headers).toMatchObject({ 'content-type': 'application/jwt', 'cache-control': 'no-store' });
    const config = await oidc.discovery(
      new URL(server.url),
      client.clientId,
      { userinfo_signed_response_alg: alg },
      oidc.ClientSecretBasic(client.clientSecret),
      { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] },
    );
    expect(await oidc.fetchUserInfo(config, tokens.access_token, user.subjectId)).toEqual({
      iss: server.url,
      aud: client.clientId,
      sub: user.subjectId,
      iat: expect.any(Number),
      email: 'zoë@example.com',
    });
  });

  test('is JSON again once the field is removed, as an error always is', async () => {
    const { client, tokens } = await signIn('ES256');
    await server.admin('PATCH', `/clients/${client.clientId}`, { userinfoSignedResponseAlg: null });
    expect((await userinfo(tokens.access_token)).body).toEqual({ sub: user.subjectId, email: user.email });
    const revoked = await signIn('ES256');
    await server.form('/revoke', revoked.client, { token: revoked.tokens.access_token });
    expect(await userinfo(revoked.tokens.access_token)).toMatchObject({
      status: 401,
      body: { error: 'invalid_token' },
    });
  });

  test('is no access token and no action token, though the same key signs those', async () => {
    const { client, answer } = await signIn('ES256');
    const jwt = answer.text;
    expect([(await userinfo(jwt)).status, (await server.as(jwt)('GET', '/users')).status]).toEqual([
      401, 401,
    ]);
    expect(await server.isActive(client, jwt)).toBe(false);
    const verifier = verifierOf(server, { audience: client.clientId });
    expect([
      await verdict(verifier.verify(jwt)),
      await verdict(verifier.verifyAction(jwt, { action: 'any' })),
    ]).toEqual(['invalid_token_type', 'invalid_token_type']);
  });

  test('cannot be exchanged, whatever type it is given', async () => {
    const { client, tokens, answer } = await signIn('ES256');
    const exchange = async (subject_token, type) =>
      (
        await server.token(client, {
          grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
          subject_token,
          subject_token_type: `urn:ietf:params:oauth:token-type:${type}`,
        })
      ).status;
    expect(await exchange(tokens.access_token, 'access_token')).toBe(200);
    for (const type of ['access_token', 'id_token', 'jwt'])
      expect(await exchange(answer.text, type)).toBe(400);
  });

  test('is no ID token, at /authorize, at /logout or to a client', async () => {
    const { client, visitor, tokens, answer } = await signIn('RS256');
    const silently = async (id_token_hint) =>
      (await visitor.authorize(client, { prompt: 'none', id_token_hint })).result;
    expect(await silently(tokens.id_token)).toHaveProperty('code');
    expect(await silently(answer.text)).toMatchObject({ error: 'invalid_request' });

    const logout = async (id_token_hint) => {
      const query = new URLSearchParams({ id_token_hint, post_logout_redirect_uri: SIGNED_OUT });
      return (await visitor.open(`/logout?${query}`)).headers.location;
    };
    expect([await logout(answer.text), await logout(tokens.id_token)]).toEqual([undefined, SIGNED_OUT]);

    const keys = createLocalJWKSet(await server.jwks());
    await expect(jwtVerify(answer.text, keys, { typ: 'JWT' })).rejects.toMatchObject({ claim: 'typ' });
    expect(decodeJwt(answer.text)).not.toHaveProperty('exp');
  });
});

import { createRemoteJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { PASSWORD, shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('openid-client', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  function discover({ clientId }, authentication, algorithm) {
    const execute = [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks];
    return oidc.discovery(new URL(server.url), clientId, undefined, authentication, { execute, algorithm });
  }

  test.each([
    ['ClientSecretBasic', 'oidc'],
    ['ClientSecretPost', 'oauth2'],
  ])('gets, introspects and revokes a machine token with %s', async (method, discovery) => {
    const client = await server.createClient({ audiences: ['signer'], roles: ['builder'], tenant: 'north' });
    const config = await discover(client, oidc[method](client.clientSecret), discovery);
    const tokens = await oidc.clientCredentialsGrant(config, { scope: 'b a' });
    expect(tokens).toEqual({
      access_token: expect.any(String),
      token_type: 'bearer',
      expires_in: 600,
      scope: 'b a',
    });

    const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri));
    const { payload } = await jwtVerify(tokens.access_token, keys, { typ: 'at+jwt', algorithms: ['ES256'] });
    expect(payload).toEqual({
      iss: server.url,
      sub: client.clientId,
      client_id: client.clientId,
      aud: 'signer',
      scope: 'a b',
      sa: true,
      roles: ['builder'],
      tenant: 'north',
      jti: expect.any(String),
      iat: expect.any(Number),
      exp: payload.iat + 600,
    });
    expect(await oidc.tokenIntrospection(config, tokens.access_token)).toEqual({
      active: true,
      token_type: 'Bearer',
      ...payload,
    });
    await oidc.tokenRevocation(config, tokens.access_token);
    expect(await oidc.tokenIntrospection(config, tokens.access_token)).toEqual({ active: false });
  });

  test.each([true, false])(
    'signs in, reads userinfo, refreshes and revokes (confidential: %s)',
    async (confidential) => {
      const client = await server.createClient({
        confidential,
        allowedGrantTypes: ['password', 'refresh_token'],
      });
      const user = await server.createUser({ email: 'user@example.com', displayName: 'A User' });
      const config = await discover(
        client,
        confidential ? oidc.ClientSecretBasic(client.clientSecret) : oidc.None(),
      );
      const parameters = {
        username: user.username,
        password: PASSWORD,
        scope: 'openid profile email offline_access',
      };
      const first = await oidc.genericGrantRequest(config, 'password', parameters);
      const profile = {
        sub: user.subjectId,
        preferred_username: user.username,
        name: 'A User',
        updated_at: expect.any(Number),
        email: 'user@example.com',
      };
      expect(decodeProtectedHeader(first.id_token).alg).toBe('RS256');
      expect(first.claims()).toMatchObject({ ...profile, aud: client.clientId });
      expect(await oidc.fetchUserInfo(config, first.access_token, user.subjectId)).toEqual(profile);

      const second = await oidc.refreshTokenGrant(config, first.refresh_token);
      expect(second.refresh_token).not.toBe(first.refresh_token);
      expect(second.claims()).toMatchObject({ sub: user.subjectId, auth_time: first.claims().auth_time });

      await oidc.tokenRevocation(config, second.refresh_token);
      await expect(oidc.refreshTokenGrant(config, second.refresh_token)).rejects.toMatchObject({
        error: 'invalid_grant',
      });
      for (const { access_token } of [first, second]) {
        await expect(oidc.fetchUserInfo(config, access_token, user.subjectId)).rejects.toMatchObject({
          status: 401,
        });
      }
    },
  );

  test.each(['ES256', 'ES384', 'EdDSA', 'PS256'])(
    'accepts an ID token signed with the registered %s',
    async (alg) => {
      const [client, { username }] = [
        await server.createClient({ idTokenSignedResponseAlg: alg }),
        await server.createUser(),
      ];
      const config = await discover(client, oidc.ClientSecretPost(client.clientSecret));
      const tokens = await oidc.genericGrantRequest(config, 'password', {
        username,
        password: PASSWORD,
        scope: 'openid',
      });
      expect(decodeProtectedHeader(tokens.id_token).alg).toBe(alg);
    },
  );
});

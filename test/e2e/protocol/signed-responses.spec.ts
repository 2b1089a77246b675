import { decodeJwt, decodeProtectedHeader } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { RelyingParty } from '../../support/relying-party.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('signed authorization responses (JARM)', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const register = async (fields) => {
    const app = await RelyingParty.register(server, fields);
    oidc.useJwtResponseMode(app.config);
    return app;
  };

  test.each(['jwt', 'query.jwt', 'form_post.jwt'])(
    'carry the code and the errors with %s',
    async (response_mode) => {
      const app = await register();
      // openid-client always asks for the mode jwt.
      const plain = (params) => {
        const url = app.plain(params);
        url.searchParams.set('response_mode', response_mode);
        return url;
      };
      await app.open(plain());
      await expect(app.redeem(await app.visitor.submit({}, 'cancel'))).rejects.toMatchObject({
        error: 'access_denied',
      });
      await expect(app.signIn(plain({ scope: 'zzz' }))).rejects.toMatchObject({
        error: 'invalid_scope',
      });
      for (const url of [
        plain,
        async () =>
          app.push(await app.signed({}, (_header, payload) => Object.assign(payload, { response_mode }))),
      ]) {
        const page = await app.walk(await url());
        if (response_mode === 'form_post.jwt') expect(page.title).toBe('Returning to the application');
        else expect(Object.keys(page.result)).toEqual(['response']);
        expect((await app.redeem(page)).claims().sub).toBe(app.user.subjectId);
      }
    },
  );

  test.each([undefined, 'ES256', 'ES384', 'EdDSA', 'PS256'])(
    "are signed like the client's ID tokens: %s",
    async (alg) => {
      const app = await register({ idTokenSignedResponseAlg: alg });
      const page = await app.walk(app.plain());
      expect(decodeProtectedHeader(page.result.response).alg).toBe(alg ?? 'RS256');
      expect(decodeJwt(page.result.response)).toEqual({
        iss: server.url,
        aud: app.client.clientId,
        exp: expect.any(Number),
        code: expect.stringMatching(/^ac_/),
        state: 's',
      });
      await app.redeem(page);
    },
  );

  test('are signed by the new key after a rotation, and are no ID token hint', async () => {
    const app = await register({ idTokenSignedResponseAlg: 'ES256' });
    const answer = async () => (await app.walk(app.plain())).result.response;
    const before = await answer();
    expect((await server.rotate()).status).toBe(200);
    const { kid } = (await server.jwks()).keys.find(
      ({ alg, status }) => alg === 'ES256' && status === 'active',
    );
    expect(decodeProtectedHeader(before).kid).not.toBe(kid);
    expect(decodeProtectedHeader(await answer()).kid).toBe(kid);
    await app.redeem(app.visitor.page);
    await expect(app.signIn(app.plain({ id_token_hint: before }))).rejects.toMatchObject({
      error: 'invalid_request',
    });
  });

  test('a mode that is not offered is refused in the query', async () => {
    const app = await RelyingParty.register(server);
    for (const response_mode of ['fragment', 'fragment.jwt', 'web_message', 'form_post.zzz'])
      expect((await app.open(app.plain({ response_mode }))).result, response_mode).toMatchObject({
        error: 'invalid_request',
        error_description: expect.stringContaining('response_mode'),
      });
  });
});

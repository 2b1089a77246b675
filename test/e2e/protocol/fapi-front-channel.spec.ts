import { decodeProtectedHeader } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { RelyingParty } from '../../support/relying-party.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('the front channel of a FAPI 2.0 client', (driver) => {
  let server;
  shareServer(driver, { authorizationCodeLifetime: '10m' }, (running) => (server = running));
  const register = (fields) => RelyingParty.register(server, { profile: 'fapi2', ...fields });
  const withProof = async ({ config }) => ({
    DPoP: oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair()),
  });

  test('signs in with a signed, pushed request and a signed response, and binds the code to the key', async () => {
    const app = await register();
    oidc.useJwtResponseMode(app.config);
    const options = await withProof(app);
    const page = await app.walk(await app.push(await app.signed(), options));
    expect(decodeProtectedHeader(page.result.response).alg).toBe('PS256');
    await expect(app.redeem(page, await withProof(app))).rejects.toMatchObject({ error: 'invalid_grant' });
    expect((await app.redeem(page, options)).token_type).toBe('dpop');
  });

  test('must push its request, with redirect_uri and S256', async () => {
    const app = await register();
    for (const url of [app.plain(), await app.signed()])
      expect((await app.open(url)).result.error_description).toContain('Pushed');
    for (const [params, error, cause] of [
      [{ redirect_uri: undefined }, 'invalid_request', 'redirect_uri'],
      [{ redirect_uri: 'https://evil.example/' }, 'invalid_request', 'redirect_uri'],
      [{ code_challenge: undefined, code_challenge_method: undefined }, 'invalid_request', 'PKCE'],
      [{ code_challenge_method: 'plain' }, 'invalid_request', 'code_challenge_method'],
      [{ code_challenge_method: undefined }, 'invalid_request', 'code_challenge_method'],
      [{ response_type: 'code id_token' }, 'unsupported_response_type', 'response_type'],
    ])
      for (const url of [app.plain(params), await app.signed(params)])
        await expect(app.push(url), cause).rejects.toMatchObject({
          error,
          error_description: expect.stringContaining(cause),
        });
  });

  test('must sign a request object by an algorithm of the profile, for an hour at most', async () => {
    const [es256, rs256] = [await newHolder(), await newHolder('RS256')];
    const app = await register();
    await server.admin('PATCH', `/clients/${app.client.clientId}`, {
      jwks: { keys: [app.holder.jwk, es256.jwk, rs256.jwk] },
    });
    const edited = (claims) => app.signed({}, (_header, payload) => Object.assign(payload, claims));
    await app.push(await app.signed({}, undefined, es256.privateKey));
    for (const [url, cause] of [
      [await app.signed({}, undefined, rs256.privateKey), 'PS256'],
      [await edited({ exp: undefined }), 'exp'],
      [await edited({ nbf: undefined }), 'nbf'],
      [await edited({ exp: inSeconds(3700) }), 'too far'],
      [await edited({ nbf: inSeconds(-3700) }), 'too far'],
    ])
      await expect(app.push(url), cause).rejects.toMatchObject({
        error: 'invalid_request_object',
        error_description: expect.stringContaining(cause),
      });
  });

  test('gets no code for a request that a safeguard which was set meanwhile forbids', async () => {
    const app = await register({ profile: undefined, requirePkce: false });
    const change = async (fields) =>
      expect((await server.admin('PATCH', `/clients/${app.client.clientId}`, fields)).status).toBe(200);
    const lax = {
      profile: null,
      requirePkce: false,
      requirePushedRequests: null,
      requireSignedRequestObject: null,
    };
    const fapi = { profile: 'fapi2', requirePkce: null };
    const [asking, noPkce] = [
      { prompt: 'consent' },
      { code_challenge: undefined, code_challenge_method: undefined },
    ];
    await app.walk(app.plain());
    const cases = [
      [() => app.plain(asking), { requirePushedRequests: true }],
      [() => app.push(app.plain(asking)), { requireSignedRequestObject: true }],
      [() => app.plain(asking), fapi],
      [() => app.push(app.plain({ ...asking, ...noPkce })), fapi],
      [() => app.push(app.plain({ ...asking, redirect_uri: undefined })), fapi],
      [async () => app.push(await app.signed(asking)), { ...fapi, requireSignedRequestObject: true }],
    ];
    const outcomes = [];
    for (const [begin, safeguard] of cases) {
      await change(lax);
      await app.open(await begin());
      await change(safeguard);
      outcomes.push((await app.visitor.allow()).result.error ?? 'code');
    }
    expect(outcomes).toEqual([...Array(5).fill('invalid_request'), 'code']);
  });

  test('gets a code for 60 s, whatever the setting says', async () => {
    const lifetimeOf = async (app) => {
      await app.walk(await app.push());
      const { body } = await server.admin('GET', `/tokens?clientId=${app.client.clientId}`);
      return (new Date(body.items[0].expiresAt) - new Date(body.items[0].createdAt)) / 1000;
    };
    expect([
      await lifetimeOf(await register()),
      await lifetimeOf(await register({ profile: undefined })),
    ]).toEqual([60, 600]);
  });
});

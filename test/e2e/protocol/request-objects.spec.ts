import { decodeJwt, UnsecuredJWT } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { keyHost } from '../../support/key-host.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { fc } from '../../support/properties.ts';
import { RelyingParty } from '../../support/relying-party.ts';
import { onBothStores } from '../../support/stores.ts';
import { CALLBACK, WEB_APP } from '../../support/visitor.ts';

onBothStores('request objects', (driver) => {
  let server;
  shareServer(driver, { outbound: { allow: ['http://127.0.0.1:*'] } }, (running) => (server = running));

  test.each(['ES256', 'PS256', 'RS256', 'Ed25519'])(
    'work by value and pushed, signed with %s',
    async (alg) => {
      const app = await RelyingParty.register(server, { requireSignedRequestObject: true }, alg);
      expect((await app.signIn(app.signed())).claims().sub).toBe(app.user.subjectId);
      expect((await app.signIn(app.push(await app.signed()))).claims().sub).toBe(app.user.subjectId);
    },
  );

  test('follow the same rules for scopes, audiences and hints as plain parameters', async () => {
    const app = await RelyingParty.register(server, { audiences: ['billing', 'stock'] });
    const first = await app.signIn(
      app.signed({ scope: 'a offline_access', resource: 'billing', max_age: '60' }),
    );
    expect([first.scope, decodeJwt(first.access_token).aud]).toEqual(['a offline_access', 'billing']);
    expect(first.refresh_token).toBeDefined();
    const { id_token } = await app.signIn(app.signed());
    const silently = async (params) =>
      (await app.open(await app.signed({ prompt: 'none', ...params }))).result;
    expect(await silently({ id_token_hint: id_token })).toHaveProperty('code');
    expect([
      (await silently({ id_token_hint: first.access_token })).error,
      (await silently({ scope: 'zzz' })).error,
      (await silently({ resource: 'other' })).error,
      (await silently({ code_challenge: undefined, code_challenge_method: undefined })).error,
    ]).toEqual(['invalid_request', 'invalid_scope', 'invalid_target', 'invalid_request']);
  });

  test('leave no say to the parameters beside them', async () => {
    const app = await RelyingParty.register(server, { redirectUris: [CALLBACK, `${CALLBACK}2`] });
    const url = await app.signed();
    const beside = {
      scope: 'openid b',
      state: 'other',
      redirect_uri: `${CALLBACK}2`,
      nonce: 'n',
      prompt: 'none',
    };
    for (const [name, value] of Object.entries(beside)) url.searchParams.set(name, value);
    const tokens = await app.signIn(url);
    expect([tokens.scope, tokens.claims().nonce]).toEqual(['openid', undefined]);

    const incomplete = await app.signed({ redirect_uri: undefined });
    incomplete.searchParams.set('redirect_uri', CALLBACK);
    expect(await app.open(incomplete)).toMatchObject({ status: 400, result: undefined });

    const refused = await app.signed({ state: undefined, scope: 'zzz' });
    refused.searchParams.set('state', 'other');
    expect(Object.keys((await app.open(refused)).result)).toEqual(['error', 'error_description', 'iss']);
  });

  test('are refused, by value and pushed, unless the client signed them for this server and this time', async () => {
    const app = await RelyingParty.register(server);
    const swapped = async (change) => {
      const url = await app.signed();
      url.searchParams.set('request', change(url.searchParams.get('request')));
      return url;
    };
    const edited = (claims) => app.signed({}, (_header, payload) => Object.assign(payload, claims));
    const encoded = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    const faults = {
      "another's key": [await app.signed({}, undefined, (await newHolder()).privateKey), 'signature'],
      unsigned: [await swapped((jwt) => new UnsecuredJWT(decodeJwt(jwt)).encode()), 'alg'],
      altered: [
        await swapped((jwt) =>
          jwt
            .split('.')
            .with(1, encoded({ ...decodeJwt(jwt), scope: 'b' }))
            .join('.'),
        ),
        'signature',
      ],
      'another audience': [await edited({ aud: 'https://other.example' }), 'audience'],
      'no audience': [await edited({ aud: undefined }), 'audience'],
      'another issuer': [await edited({ iss: 'other' }), 'issuer'],
      'another client': [await edited({ client_id: 'other' }), 'client_id'],
      expired: [await edited({ exp: inSeconds(-120) }), 'expired'],
      early: [await edited({ nbf: inSeconds(120) }), 'not active'],
      nested: [await edited({ request_uri: 'https://app.example.com/request' }), 'request_uri'],
    };
    for (const [name, [url, cause]] of Object.entries(faults)) {
      const refusal = { error: 'invalid_request_object', error_description: expect.stringContaining(cause) };
      const page = await app.open(url);
      expect(page.result, name).toMatchObject({ ...refusal, state: 's', iss: server.url });
      expect(await server.reasonOf(page), name).toContain(cause);
      await expect(app.push(url), name).rejects.toMatchObject({ status: 400, ...refusal });
    }
    const deep = `{"iss":"${app.client.clientId}","aud":"${server.url}","x":${'['.repeat(4000)}${']'.repeat(4000)}}`;
    const forged = (payload) => `${encoded({ alg: 'ES256' })}.${payload}.AAAA`;
    for (const jwt of [
      'a.b.c',
      forged(encoded([])),
      forged(encoded({ nonce: { toString: 1 } })),
      forged(Buffer.from(deep).toString('base64url')),
    ])
      expect((await app.open(await swapped(() => jwt))).result.error).toBe('invalid_request_object');
  });

  test('that cannot be read, or whose client has no keys, are refused by the parameters beside them', async () => {
    const redirectUris = [CALLBACK, `${CALLBACK}2`];
    const app = await RelyingParty.register(server, { redirectUris });
    const keyless = await server.createClient({ ...WEB_APP, redirectUris });
    const unsigned = new UnsecuredJWT({ state: 'inner' }).encode();
    expect([
      (await app.visitor.authorize(app.client, { request: 'a.b.c' })).result,
      (await app.visitor.authorize(keyless, { request: unsigned })).result,
    ]).toMatchObject([
      { error: 'invalid_request_object', state: 's' },
      { error: 'request_not_supported', state: 's' },
    ]);
  });

  test('never send the browser to a URI that is not registered, signed or not', async () => {
    const app = await RelyingParty.register(server);
    for (const key of [app.holder, await newHolder()]) {
      const url = await app.signed({ redirect_uri: 'https://evil.example/' }, undefined, key.privateKey);
      url.searchParams.set('redirect_uri', CALLBACK);
      expect(await app.open(url)).toMatchObject({ status: 400, result: undefined });
    }
  });

  test('are verified by the keys at a jwksUri, whose outage is no refusal', async () => {
    const app = await RelyingParty.register(server);
    const publishing = async (answer) => {
      const { url } = await keyHost(answer);
      await server.admin('PATCH', `/clients/${app.client.clientId}`, { jwks: null, jwksUri: url });
      return app.walk(await app.signed());
    };
    expect((await publishing({ keys: [app.holder.jwk] })).result).toHaveProperty('code');
    expect(await publishing((response) => response.writeHead(500).end())).toMatchObject({
      status: 503,
      result: undefined,
    });
    for (const answer of ['not JSON', { keys: [] }, { keys: [{ ...app.holder.jwk, use: 'enc' }] }])
      expect((await publishing(answer)).result.error).toBe('invalid_request_object');
  });

  test('are verified in spite of odd members in the keys', async () => {
    const app = await RelyingParty.register(server, {}, 'Ed25519');
    const keys = [
      { ...(await newHolder()).jwk, kid: null, alg: '' },
      { ...app.holder.jwk, alg: 'EdDSA', x5c: null },
    ];
    expect((await server.admin('PATCH', `/clients/${app.client.clientId}`, { jwks: { keys } })).status).toBe(
      200,
    );
    expect((await app.walk(await app.signed())).result).toHaveProperty('code');
  });

  test('may come from a client that authenticates with a secret, or not at all', async () => {
    for (const tokenEndpointAuthMethod of ['client_secret_basic', 'none']) {
      const app = await RelyingParty.register(server, { tokenEndpointAuthMethod });
      expect((await app.walk(await app.signed())).result).toHaveProperty('code');
    }
  });

  test('with any JSON for a parameter, get a code or a refusal and never a fault of the server', async () => {
    const app = await RelyingParty.register(server);
    await app.walk(app.plain());
    const names = [
      ...Object.keys(app.parameters()),
      ...'response_mode prompt max_age nonce resource acr_values login_hint id_token_hint dpop_jkt claims'.split(
        ' ',
      ),
    ];
    const wishes = fc.dictionary(
      fc.constantFrom('acr', 'sub', 'email', '__proto__'),
      fc.jsonValue({ maxDepth: 2 }),
    );
    const value = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.record({ id_token: wishes }));
    const property = fc.asyncProperty(fc.constantFrom(...names), value, async (name, odd) => {
      const url = await app.signed({}, (_header, payload) => Object.assign(payload, { [name]: odd }));
      const { status, headers } = await app.open(url);
      expect(status).toBeLessThan(500);
      expect(headers.location?.split('?')[0] ?? CALLBACK).toBe(CALLBACK);
    });
    await fc.assert(property, { numRuns: 100 });
  });

  test('requireSignedRequestObject refuses plain parameters, also pushed ones', async () => {
    const app = await RelyingParty.register(server, { requireSignedRequestObject: true });
    const refusal = {
      error: 'invalid_request',
      error_description: expect.stringContaining('Request Object'),
    };
    expect((await app.open(app.plain())).result).toMatchObject(refusal);
    await expect(app.push()).rejects.toMatchObject(refusal);
  });

  test('one that has been through a browser is no client assertion', async () => {
    const app = await RelyingParty.register(server);
    const { clientId } = app.client;
    for (const typ of ['oauth-authz-req+jwt', undefined]) {
      const url = await app.signed({}, (header, payload) => {
        Object.assign(header, { typ });
        Object.assign(payload, { sub: clientId });
      });
      const { status } = await server.form('/introspect', app.client, {
        token: 'x',
        client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
        client_assertion: url.searchParams.get('request'),
      });
      expect(status).toBe(401);
    }
    expect(await oidc.tokenIntrospection(app.config, 'x')).toEqual({ active: false });
  });
});

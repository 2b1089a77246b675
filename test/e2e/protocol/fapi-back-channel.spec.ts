import { KeyObject, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt, decodeProtectedHeader, SignJWT } from 'jose';
import * as oidc from 'openid-client';
import { beforeAll, expect, test } from 'vitest';
import { shareServer, tally, times } from '../../support/authority.ts';
import { newCertificate, newServerCertificate } from '../../support/certificates.ts';
import { temporaryFolder } from '../../support/processes.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';
import { CALLBACK, Visitor } from '../../support/visitor.ts';

const DEVICE_CODE = 'urn:ietf:params:oauth:grant-type:device_code';
const TOKEN_EXCHANGE = 'urn:ietf:params:oauth:grant-type:token-exchange';
const ORDINARY = { profile: undefined };
const [es256, es384, ps256, eddsa, proofKey] = await Promise.all(
  ['ES256', 'ES384', 'PS256', 'EdDSA', 'ES256'].map((alg) => newHolder(alg)),
);

const signed = (key, alg, claims, header) =>
  new SignJWT(claims).setProtectedHeader({ alg, ...header }).sign(KeyObject.from(key.privateKey));

const outcomeOf = ({ status, body }) => (status < 300 ? 'ok' : `${body.error}: ${body.error_description}`);

/** A client with the profile, and the calls that it makes. */
async function newApp(server, fields) {
  const client = await server.createClient({
    profile: 'fapi2',
    jwks: { keys: [es256, es384, ps256, eddsa].map(({ jwk }) => jwk) },
    redirectUris: [CALLBACK],
    allowedGrantTypes: [
      'authorization_code',
      'refresh_token',
      'client_credentials',
      DEVICE_CODE,
      TOKEN_EXCHANGE,
    ],
    firstParty: true,
    ...fields,
  });
  const { clientId } = client;

  async function post(path, form, { claims, key = es256, alg = 'ES256', dpop, identity } = {}) {
    const usual = { iss: clientId, sub: clientId, aud: server.url, jti: randomUUID(), exp: inSeconds(120) };
    const assertion = {
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion: await signed(key, alg, { ...usual, ...claims }),
    };
    return server.form(path, client, { ...form, ...assertion }, { identity, headers: dpop && { dpop } });
  }

  const token = async (form, options) =>
    post(
      '/token',
      { grant_type: 'client_credentials', ...form },
      { dpop: await proofKey.proof(`${server.url}/token`), ...options },
    );

  async function code(user, scope = 'openid offline_access') {
    const visitor = new Visitor(server);
    const { request_uri } = (await post('/par', visitor.request(client, { scope }))).body;
    await visitor.open(`/authorize?${new URLSearchParams({ client_id: clientId, request_uri })}`);
    const { result } = await visitor.signIn(user);
    const form = { code: result.code, redirect_uri: CALLBACK, code_verifier: visitor.verifier };
    return { visitor, form: { grant_type: 'authorization_code', ...form } };
  }

  return {
    ...client,
    post,
    token,
    code,
    async signIn(user) {
      const begun = await code(user);
      return { ...begun, ...(await token(begun.form)).body };
    },
    refresh: (refresh_token, options) => token({ grant_type: 'refresh_token', refresh_token }, options),
    isActive: async (value) => (await post('/introspect', { token: value })).body.active,
    setProfile: async (profile) =>
      expect((await server.admin('PATCH', `/clients/${clientId}`, { profile })).status).toBe(200),
  };
}

onBothStores('the back channel of a FAPI 2.0 client', (driver) => {
  let server, user, app, ordinary;
  shareServer(driver, { refreshTokenReuseGrace: '1m' }, (running) => (server = running));
  beforeAll(async () => {
    [user, app, ordinary] = await Promise.all([
      server.createUser(),
      newApp(server),
      newApp(server, ORDINARY),
    ]);
  });

  test('serves openid-client with the profile as its only setting', async () => {
    const config = await oidc.discovery(
      new URL(server.url),
      app.clientId,
      { id_token_signed_response_alg: 'PS256' },
      oidc.PrivateKeyJwt(es256.privateKey),
      { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] },
    );
    const DPoP = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());
    const pkceCodeVerifier = oidc.randomPKCECodeVerifier();
    const parameters = {
      redirect_uri: CALLBACK,
      scope: 'openid offline_access',
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: 'S256',
    };
    const { pathname, search } = await oidc.buildAuthorizationUrlWithPAR(config, parameters, { DPoP });
    const visitor = new Visitor(server);
    await visitor.open(pathname + search);
    const callback = new URL((await visitor.signIn(user)).headers.location);
    const first = await oidc.authorizationCodeGrant(config, callback, { pkceCodeVerifier }, {}, { DPoP });
    expect([first.token_type, decodeProtectedHeader(first.id_token).alg]).toEqual(['dpop', 'PS256']);

    const second = await oidc.refreshTokenGrant(config, first.refresh_token, {}, { DPoP });
    expect(second).toMatchObject({ token_type: 'dpop', refresh_token: first.refresh_token });
    expect(await oidc.fetchUserInfo(config, second.access_token, user.subjectId, { DPoP })).toMatchObject({
      sub: user.subjectId,
    });
  });

  test('gets no unbound token from any grant, and the refusal spends nothing', async () => {
    const { access_token, refresh_token } = await app.signIn(user);
    const { visitor, form } = await app.code(user);
    const { user_code, device_code } = (await app.post('/device/authorize', { scope: 'openid' })).body;
    await visitor.open('/device');
    await visitor.submit({ user_code });
    await visitor.allow();
    for (const grant of [
      form,
      { grant_type: 'client_credentials' },
      { grant_type: 'refresh_token', refresh_token },
      { grant_type: DEVICE_CODE, device_code },
      {
        grant_type: TOKEN_EXCHANGE,
        subject_token: access_token,
        subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
      },
    ]) {
      expect(outcomeOf(await app.post('/token', grant))).toBe(
        "invalid_dpop_proof: A DPoP proof or the client's certificate is needed",
      );
      expect(decodeJwt((await app.token(grant)).body.access_token).cnf).toEqual({ jkt: proofKey.thumbprint });
    }
  });

  test.each(['/token', '/par', '/introspect', '/revoke', '/device/authorize'])(
    'takes at %s only an assertion for the issuer as one string, in an algorithm of the profile',
    async (path) => {
      const send = async (by, options) => {
        const form = path === '/par' ? new Visitor(server).request(by) : { token: 'unknown' };
        return outcomeOf(await (path === '/token' ? by.token({}, options) : by.post(path, form, options)));
      };
      const audiences = [`${server.url}/token`, server.url + path, [server.url], [server.url, server.url]];
      for (const [options, fault] of [
        ...audiences.map((aud) => [{ claims: { aud } }, `must have ${server.url} as aud, as one string`]),
        ...[
          { key: ps256, alg: 'RS256' },
          { key: ps256, alg: 'PS384' },
          { key: es384, alg: 'ES384' },
        ].map((each) => [each, 'must be signed with PS256, ES256 or EdDSA']),
      ]) {
        expect(await send(app, options)).toBe(`invalid_client: the client assertion ${fault}`);
        expect(await send(ordinary, options)).toBe('ok');
      }
      for (const [key, alg] of [
        [es256, 'ES256'],
        [ps256, 'PS256'],
        [eddsa, 'EdDSA'],
        [eddsa, 'Ed25519'],
      ])
        expect(await send(app, { key, alg })).toBe('ok');
    },
  );

  test.each(['iat', 'nbf'])('takes an %s that is 10 s ahead, and not one over 60 s ahead', async (claim) => {
    for (const [ahead, expected] of [
      [10, [200, 200]],
      [70, [401, 400]],
    ]) {
      const claims = { [claim]: inSeconds(ahead) };
      const dpop = await proofKey.proof(`${server.url}/token`, claims);
      expect([(await app.token({}, { claims })).status, (await app.token({}, { dpop })).status]).toEqual(
        expected,
      );
    }
  });

  test('takes DPoP proofs only in an algorithm of the profile', async () => {
    const refusal = 'invalid_dpop_proof: The DPoP proof must be signed with one of ES256, EdDSA, PS256';
    const changing = await newApp(server, ORDINARY);
    const by = async (key, path) => ({ dpop: await key.proof(server.url + path) });
    const { form } = await changing.code(user);
    const token = (await changing.token(form, await by(es384, '/token'))).body.access_token;
    const outcomes = async () =>
      [
        await changing.token({}, await by(es384, '/token')),
        await changing.post('/par', new Visitor(server).request(changing), await by(es384, '/par')),
        await server.get('/userinfo', {
          authorization: `DPoP ${token}`,
          dpop: await es384.proof(`${server.url}/userinfo`, { htm: 'GET', token }),
        }),
      ].map(outcomeOf);
    expect(await outcomes()).toEqual(['ok', 'ok', 'ok']);
    await changing.setProfile('fapi2');
    expect(await outcomes()).toEqual([refusal, refusal, refusal]);
    for (const key of [ps256, eddsa])
      expect(outcomeOf(await app.token({}, await by(key, '/token')))).toBe('ok');
  });

  test('cannot refresh once policy denies offline_access, whatever scope it asks for', async ({
    onTestFinished,
  }) => {
    const { refresh_token } = await app.signIn(user);
    await server.admin('PUT', '/roles/keeper', { scopes: ['offline_access'] });
    onTestFinished(() => server.admin('PUT', '/roles/keeper', { scopes: [] }));
    for (const narrowed of [{}, { scope: 'openid' }])
      expect((await app.token({ grant_type: 'refresh_token', refresh_token, ...narrowed })).body.error).toBe(
        'invalid_grant',
      );
  });

  test('has one refresh token that works again and again, also at once, and keeps its expiry', async () => {
    const { refresh_token } = await app.signIn(user);
    const introspected = async () => (await app.post('/introspect', { token: refresh_token })).body;
    const before = await introspected();
    const answers = [
      ...(await times(20, () => app.refresh(refresh_token))),
      await app.refresh(refresh_token),
    ];
    expect(tally(answers)).toEqual({ 200: 21 });
    expect(new Set(answers.map(({ body }) => body.refresh_token))).toEqual(new Set([refresh_token]));
    expect(await introspected()).toEqual({ ...before, active: true });
    expect(outcomeOf(await ordinary.refresh(refresh_token))).toMatch(/^invalid_grant/);
  });

  test.each([
    ['its client revokes it', ({ refresh_token }) => app.post('/revoke', { token: refresh_token })],
    ['an operator revokes it', ({ refresh_token }) => server.revoke('token', refresh_token.slice(-36))],
    ['its code is used again', ({ form }) => app.token(form)],
    ['the user withdraws it', ({ visitor }) => visitor.submit({ clientId: app.clientId }, '/consents')],
    [
      'the user ends its session',
      ({ visitor, id_token }) => visitor.submit({ sessionId: decodeJwt(id_token).sid }, '/sessions'),
    ],
  ])('loses a refresh token and all that it gave when %s amid refreshes', async (_name, end) => {
    const tokens = await app.signIn(user);
    await tokens.visitor.open('/account');
    const given = [tokens.access_token, (await app.refresh(tokens.refresh_token)).body.access_token];
    async function refreshUntilRefused() {
      for (let tries = 0; tries < 100; tries++) {
        const { body } = await app.refresh(tokens.refresh_token);
        if (body.error) return body.error;
        given.push(body.access_token);
      }
    }
    const [errors] = await Promise.all([times(6, refreshUntilRefused), end(tokens)]);
    expect(new Set(errors)).toEqual(new Set(['invalid_grant']));
    expect(await Promise.all(given.map(app.isActive))).not.toContain(true);
    expect((await server.bundle()).revocations.map(({ revocationId }) => revocationId)).toEqual(
      expect.arrayContaining(given.map((token) => decodeJwt(token).jti)),
    );
  });

  test('keeps its refresh tokens when the profile is set, and rotates them once it is removed', async () => {
    const changing = await newApp(server, ORDINARY);
    const next = async (token) => (await changing.refresh(token)).body.refresh_token;
    const first = (await changing.signIn(user)).refresh_token;
    const second = await next(first);
    await changing.setProfile('fapi2');
    expect([await next(first), await next(second), await next(second)]).toEqual([second, second, second]);
    await changing.setProfile(null);
    const third = await next(second);
    expect([await changing.isActive(second), await changing.isActive(third)]).toEqual([false, true]);

    await changing.setProfile('fapi2');
    expect((await changing.refresh(first)).body.error).toBe('invalid_grant');
    expect(await changing.isActive(third)).toBe(false);
  });
});

const folder = temporaryFolder();
const save = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
const ca = await newCertificate({ ca: true });
const own = await newServerCertificate(ca);
const WITH_MUTUAL_TLS = {
  server: { tls: { cert: save('server.crt', own.cert), key: save('server.key', own.key) } },
  security: {
    senderConstraints: { mtls: { enabled: true, allowedCertificateAuthorities: [save('ca.crt', ca.cert)] } },
  },
};

onBothStores('a FAPI 2.0 client with a certificate', (driver) => {
  let server, identity, certificateBindings;
  shareServer(driver, WITH_MUTUAL_TLS, (running) => Object.assign((server = running), { trusted: ca.cert }));
  beforeAll(async () => {
    identity = await newCertificate({ issuer: ca });
    certificateBindings = [{ thumbprint: identity.thumbprint }];
  });
  const bindingOf = ({ body }) => body.error ?? decodeJwt(body.access_token).cnf;

  test('that signs assertions is bound by its own certificate or by a proof, and by nothing else', async () => {
    const [app, bare] = [await newApp(server, { certificateBindings }), await newApp(server)];
    const stranger = await newCertificate({ issuer: ca });
    const answers = [
      await app.token({}, { dpop: undefined, identity }),
      await app.token({}, { identity }),
      await app.token({}, { dpop: undefined, identity: stranger }),
      await app.token({}, { dpop: undefined }),
      await bare.token({}, { dpop: undefined, identity }),
    ];
    expect(answers.map(bindingOf)).toEqual([
      { 'x5t#S256': identity.thumbprint },
      { jkt: proofKey.thumbprint },
      'invalid_client',
      'invalid_request',
      'invalid_dpop_proof',
    ]);
  });

  test.each(['tls_client_auth', 'self_signed_tls_client_auth'])(
    'that authenticates by %s is bound to that certificate',
    async (tokenEndpointAuthMethod) => {
      const client = await server.createClient({
        profile: 'fapi2',
        allowedGrantTypes: ['client_credentials'],
        tokenEndpointAuthMethod,
        certificateBindings,
      });
      expect(bindingOf(await server.token(client, {}, { identity }))).toEqual({
        'x5t#S256': identity.thumbprint,
      });
    },
  );

  test('signs a user in by mutual TLS alone', async () => {
    const client = await server.createClient({
      profile: 'fapi2',
      allowedGrantTypes: ['authorization_code'],
      redirectUris: [CALLBACK],
      tokenEndpointAuthMethod: 'tls_client_auth',
      certificateBindings,
    });
    const visitor = new Visitor(server);
    const push = (options) => server.form('/par', client, visitor.request(client), options);
    expect((await push()).status).toBe(401);
    const { request_uri } = (await push({ identity })).body;
    await visitor.open(`/authorize?${new URLSearchParams({ client_id: client.clientId, request_uri })}`);
    await visitor.signIn(await server.createUser());
    const { code } = (await visitor.allow()).result;
    const form = {
      grant_type: 'authorization_code',
      code,
      redirect_uri: CALLBACK,
      code_verifier: visitor.verifier,
    };
    const headers = { authorization: `Bearer ${await server.accessToken(client, form, { identity })}` };
    const statusWith = async (shown) =>
      (await server.request('GET', '/userinfo', { headers, identity: shown })).status;
    expect([await statusWith(identity), await statusWith()]).toEqual([200, 401]);
  });
});

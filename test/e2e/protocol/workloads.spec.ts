import { randomUUID } from 'node:crypto';
import { decodeJwt, exportJWK, exportPKCS8, UnsecuredJWT } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { configured, shareServer, tally, times } from '../../support/authority.ts';
import { newCertificate } from '../../support/certificates.ts';
import { verdict, verifierOf } from '../../support/keys.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const asserted = (client_assertion, kind = 'bearer') => ({
  client_assertion,
  client_assertion_type: `urn:ietf:params:oauth:client-assertion-type:jwt-${kind}`,
});

onBothStores('private_key_jwt', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const assertion = (holder, { clientId }, claims) =>
    holder.sign({
      iss: clientId,
      sub: clientId,
      aud: server.url,
      jti: randomUUID(),
      iat: inSeconds(0),
      exp: inSeconds(60),
      ...claims,
    });

  test('openid-client gets, introspects and revokes a token, for a client made from a PEM', async () => {
    const holder = await newHolder('Ed25519');
    server.write('key.pem', await exportPKCS8(holder.privateKey));
    const created = JSON.parse(
      (await server.cli(['clients', 'create', 'keyed', '--jwks-file', 'key.pem', '--json'])).stdout,
    );
    expect([created.clientSecret, created.jwks]).toEqual([undefined, { keys: [holder.jwk] }]);
    const config = await oidc.discovery(
      new URL(server.url),
      'keyed',
      undefined,
      oidc.PrivateKeyJwt(holder.privateKey),
      { execute: [oidc.allowInsecureRequests] },
    );
    const { access_token } = await oidc.clientCredentialsGrant(config);
    await oidc.tokenRevocation(config, access_token);
    expect(await oidc.tokenIntrospection(config, access_token)).toEqual({ active: false });
  });

  test('one assertion sent 50 times at once, to two replicas, works once', async () => {
    const [holder, replica] = await Promise.all([newHolder(), server.replica()]);
    const fields = asserted(
      await assertion(holder, await server.createClient({ jwks: { keys: [holder.jwk] } })),
    );
    expect(
      tally(await times(50, (index) => (index % 2 ? server : replica).token(undefined, fields))),
    ).toEqual({ 200: 1, 401: 49 });
  });

  test('takes either of two keys and a clock 5 s ahead, and refuses each fault', async () => {
    const [first, second, stranger] = await times(3, () => newHolder());
    const client = await server.createClient({ jwks: { keys: [first.jwk, second.jwk] } });
    const send = async (claims, by = second) =>
      server.token(client, asserted(await assertion(by, client, claims)));
    for (const claims of [
      { iat: inSeconds(5), nbf: inSeconds(5) },
      { aud: [`${server.url}/token`], exp: inSeconds(3600) },
    ])
      expect((await send(claims)).status).toBe(200);
    for (const [claims, cause] of [
      [{ iat: inSeconds(600), exp: inSeconds(660) }, 'ahead. Check the clock'],
      [{ exp: inSeconds(-60) }, 'ago. Check the clock'],
      [{ exp: inSeconds(7200) }, 'within an hour'],
      [{ exp: undefined }, 'must have exp'],
      [{ jti: undefined }, 'lacks jti'],
      [{ aud: [server.url, 'https://other.example'] }, 'only audience'],
      [{ aud: undefined }, 'only audience'],
      [{ iss: 'other' }, 'as iss and sub'],
    ])
      expect((await send(claims)).body).toEqual({
        error: 'invalid_client',
        error_description: expect.stringContaining(cause),
      });
    const unsigned = new UnsecuredJWT(decodeJwt(await assertion(first, client))).encode();
    const withSecret = await server.createClient();
    const refused = [
      await send({}, stranger),
      await server.token(client, asserted(unsigned)),
      await server.token(client),
      await server.token(undefined, asserted(await assertion(first, withSecret))),
    ];
    expect(tally(refused)).toEqual({ 401: 4 });
    await expect(
      server.createClient({ jwks: { keys: [await exportJWK(first.privateKey)] } }),
    ).rejects.toThrow('must be a public');
    await expect(server.createClient({ tokenEndpointAuthMethod: 'private_key_jwt' })).rejects.toThrow(
      'jwks is required',
    );
  });
});

onBothStores('SPIFFE', (driver) => {
  test("an SVID of either kind authenticates against its own trust domain's bundle, which may rotate @slow", async () => {
    const id = 'spiffe://example.org/billing';
    const [ca, otherCa, nextCa] = await times(3, () => newCertificate({ ca: true }));
    const [signer, otherSigner] = await times(2, () => newHolder());
    const bundle = ({ der }, { jwk }) =>
      JSON.stringify({
        keys: [
          { use: 'x509-svid', x5c: [der.toString('base64')] },
          { ...jwk, kid: 'k', use: 'jwt-svid' },
        ],
      });
    const server = await configured(driver, {
      server: { tls: { generate: true } },
      security: {
        senderConstraints: { mtls: { enabled: true, allowedCertificateAuthorities: ['other.crt'] } },
        spiffe: {
          trustDomains: [
            { name: 'Example.org', bundle: 'bundle.json' },
            { name: 'other.org', bundle: 'other.json' },
          ],
        },
      },
    });
    for (const [name, text] of Object.entries({
      'bundle.json': bundle(ca, signer),
      'other.json': bundle(otherCa, otherSigner),
      'other.crt': otherCa.cert,
    }))
      server.write(name, text);
    await server.start();
    await server.cli(['clients', 'create', 'billing', '--auth-method', 'spiffe', '--bind-san', id]);
    const named = async (answer) =>
      answer.status === 200 ? decodeJwt(answer.body.access_token).spiffe_id : await server.reasonOf(answer);
    const byX509 = async (issuer, ids = [id], more) =>
      named(
        await server.token(
          { clientId: 'billing' },
          {},
          { identity: await newCertificate({ issuer, names: ids.map((each) => ['url', each]), ...more }) },
        ),
      );
    const byJwt = async (by, claims, clientId = 'billing') =>
      named(
        await server.token(
          { clientId },
          asserted(
            await by.sign({ sub: id, aud: [server.url], exp: inSeconds(300), ...claims }, { kid: 'k' }),
            'spiffe',
          ),
        ),
      );

    expect([
      await byX509(ca),
      await byX509(await newCertificate({ ca: true, issuer: ca })),
      await byJwt(signer),
    ]).toEqual([id, id, id]);
    expect(await byX509(otherCa)).toContain('not issued by a trusted CA');
    expect(await byX509(ca, [`${id}2`])).toContain('matches none');
    expect(await byX509(ca, [id, `${id}2`])).toContain('no X.509-SVID');
    expect(await byX509(ca, [id], { ca: true })).toContain('no X.509-SVID');
    expect(await byJwt(otherSigner)).toContain('not signed by');
    expect(await byJwt(signer, { sub: `${id}2` })).toContain('matches none');
    expect(await byJwt(signer, { aud: 'https://api.example' })).toContain('only audience');
    expect(await byJwt(signer, { exp: inSeconds(-60) })).toContain('expired');
    await server.createClient({
      clientId: 'strict',
      tokenEndpointAuthMethod: 'tls_client_auth',
      certificateBindings: [{ subjectAlternativeNames: [id] }],
    });
    expect(await byJwt(signer, {}, 'strict')).toContain('registered for tls_client_auth');

    server.write('bundle.json', nextCa.cert);
    await expect.poll(() => byX509(nextCa)).toBe(id);
    expect([await byX509(ca), await byJwt(signer)]).not.toContain(id);
  });

  test('revoking a SPIFFE ID ends that workload’s tokens, offline too, and spares its client’s others @slow', async () => {
    const ids = ['spiffe://example.org/stolen', 'spiffe://example.org/sound'];
    const signer = await newHolder();
    const server = await configured(driver, {
      approvals: { tiers: [{ action: '*', risk: 'low' }] },
      security: { spiffe: { trustDomains: [{ name: 'example.org', bundle: 'bundle.json' }] } },
    });
    server.write('bundle.json', JSON.stringify({ keys: [{ ...signer.jwk, kid: 'k', use: 'jwt-svid' }] }));
    await server.start();
    const { clientId } = await server.createClient({
      tokenEndpointAuthMethod: 'spiffe',
      audiences: ['api', 'authority'],
      certificateBindings: ids.map((id) => ({ subjectAlternativeNames: [id] })),
    });
    const ask = async (sub, form) =>
      server.token(
        { clientId },
        {
          ...form,
          ...asserted(
            await signer.sign({ sub, aud: [server.url], exp: inSeconds(300) }, { kid: 'k' }),
            'spiffe',
          ),
        },
      );
    const verdicts = async (answers) => {
      const verifier = verifierOf(server);
      return Promise.all(answers.map(({ body }) => verdict(verifier.verify(body.access_token))));
    };
    const before = await Promise.all(ids.map((id) => ask(id)));
    const { username, password } = await server.createUser();
    const asAgent = async (id, form) =>
      server.as((await ask(id, { audience: 'authority', ...form })).body.access_token);
    const forUser = { grant_type: 'password', username, password };
    const wish = {
      action: 'act',
      audience: 'api',
      legal_basis: { basis: 'contract', accountable_party: { type: 'human', id: 'someone' } },
    };
    const challenge = async (agent) =>
      `/challenges/${(await agent('POST', '/challenges', wish)).body.challenge_id}/token`;
    const agents = [await asAgent(ids[0]), await asAgent(ids[0], forUser)];
    const fetched = await Promise.all(
      agents.map(async (agent) => (await agent('POST', await challenge(agent))).body.poa),
    );
    const unfetched = await challenge(agents[1]);
    expect((await server.revoke('subject', ids[0])).body.known).toBe(true);
    // A client of that id would be enabled as it is made, and the workload with it.
    const call = await server.withKey(['clients:write']);
    expect((await call('POST', '/clients', { clientId: ids[0], allowedGrantTypes: [] })).status).toBe(403);
    expect(await verdicts(before)).toEqual(['token_revoked', 'ok']);
    expect(await server.isActive(await server.createClient(), before[0].body.access_token)).toBe(false);
    expect(await server.reasonOf(await ask(ids[0]))).toContain('SPIFFE ID is revoked');
    for (const poa of fetched)
      expect(await verdict(verifierOf(server).verifyAction(poa, { action: 'act' }))).toMatch(/_revoked$/);
    expect((await (await asAgent(ids[1], forUser))('POST', unfetched)).body.detail).toContain(
      'has been revoked',
    );

    expect((await server.cli(['revoke', 'lift', '--id', ids[0]])).stdout).toContain('reinstatedAt');
    expect(await verdicts([before[0], await ask(ids[0])])).toEqual(['token_revoked', 'ok']);
  });
});

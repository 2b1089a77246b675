import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { configured, shareServer, started, times } from '../../support/authority.ts';
import { blockOf } from '../../support/docs.ts';
import { kidOf, verdict, verifierOf } from '../../support/keys.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const TYPE = 'urn:ietf:params:oauth:token-type:access_token';
const EXCHANGER = {
  allowedGrantTypes: ['token_exchange', 'client_credentials', 'password', 'refresh_token'],
  audiences: ['api', 'other'],
};

async function exchange(server, client, subject_token, fields, options) {
  const answer = await server.token(
    client,
    {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token,
      subject_token_type: TYPE,
      ...fields,
    },
    options,
  );
  const token = answer.body.access_token;
  return {
    ...answer.body,
    token,
    claims: token && decodeJwt(token),
    reason: !token && (await server.reasonOf(answer)),
  };
}

onBothStores('exchanging our own tokens', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('narrows, and never widens scope or audience, lengthens life or sheds a binding', async () => {
    const [client, holder] = [
      await server.createClient({ ...EXCHANGER, accessTokenLifetime: 60 }),
      await newHolder(),
    ];
    const source = await server.accessToken(client, { scope: 'a b', audience: 'api' });
    await server.admin('PATCH', `/clients/${client.clientId}`, { accessTokenLifetime: '1h' });
    const narrow = await exchange(server, client, source, { scope: 'a' });
    expect(narrow).toMatchObject({
      issued_token_type: TYPE,
      claims: { scope: 'a', aud: 'api', exp: decodeJwt(source).exp, sa: true },
    });
    expect([
      narrow.claims.act,
      (await exchange(server, client, narrow.token, { scope: 'b' })).error,
      (await exchange(server, client, source, { audience: 'other' })).error,
    ]).toEqual([undefined, 'invalid_scope', 'invalid_target']);

    const proved = async (by) => ({ headers: { dpop: await by.proof(`${server.url}/token`) } });
    const bound = await server.accessToken(client, {}, await proved(holder));
    for (const options of [{}, await proved(await newHolder())])
      expect((await exchange(server, client, bound, {}, options)).reason).toContain('bound to another');
    expect((await exchange(server, client, bound, {}, await proved(holder))).claims.cnf).toEqual({
      jkt: holder.thumbprint,
    });
  });

  test('delegates only to clients that may, naming each actor, and never to our own audience', async () => {
    const { client, user, access, idToken, refresh } = await server.session({ audiences: ['gateway'] });
    const gateway = await server.createClient({
      ...EXCHANGER,
      clientId: 'gateway',
      audiences: ['api', 'authority'],
    });
    const backend = await server.createClient({ ...EXCHANGER, exchangeFrom: ['gateway'] });
    expect([
      (await exchange(server, client, access)).error,
      (await exchange(server, backend, access)).reason,
    ]).toEqual(['unauthorized_client', expect.stringContaining('may not exchange')]);
    for (const other of [idToken, refresh])
      expect((await exchange(server, gateway, other)).error).toBe('invalid_request');
    expect((await exchange(server, gateway, access, { audience: 'authority' })).error).toBe('invalid_target');
    const first = await exchange(server, gateway, access);
    const acting = (actor_token) =>
      exchange(server, backend, first.token, { actor_token, actor_token_type: TYPE });
    const second = await acting(await server.accessToken(backend));
    expect(second.claims).toMatchObject({
      sub: user.subjectId,
      scope: 'a b openid',
      act: { sub: backend.clientId, act: { sub: 'gateway' } },
    });
    expect([second.refresh_token, second.claims.sa, (await acting(access)).reason]).toEqual([
      undefined,
      undefined,
      "the actor token is another client's",
    ]);
  });

  test.each(['token', 'family', 'client', 'key'])(
    "revoking the source's %s revokes what came from it, in the bundle too",
    async (kind) => {
      const { client, access, refresh } = await server.session();
      const service = await server.createClient({ ...EXCHANGER, exchangeFrom: [client.clientId] });
      if (kind === 'key') await server.rotate();
      const grandchild = (await exchange(server, service, (await exchange(server, service, access)).token))
        .token;
      const target = {
        token: decodeJwt(access).jti,
        family: refresh.slice(-36),
        client: client.clientId,
        key: kidOf(access),
      }[kind];
      const [racing] = await Promise.all([
        times(8, () => exchange(server, service, access)),
        server.revoke(kind === 'family' ? 'token' : kind, target),
      ]);
      const verifier = verifierOf(server);
      for (const token of [grandchild, ...racing.map((each) => each.token).filter(Boolean)])
        expect([await server.isActive(service, token), await verdict(verifier.verify(token))]).toEqual([
          false,
          'token_revoked',
        ]);
    },
  );
});

onBothStores("exchanging an upstream issuer's token", (driver) => {
  test('gives only what a rule maps, by a JWKS file or by discovery @slow', async () => {
    const [cluster, stranger, ci] = await Promise.all([
      newHolder('RS256'),
      newHolder('RS256'),
      started('sqlite'),
    ]);
    const settings = parse(blockOf('reference/token-exchange.md', 'trustedIssuers'));
    const [trusted] = settings.tokenExchange.trustedIssuers;
    trusted.rules.push({
      claims: { 'kubernetes.io/pod/name': 'writer' },
      clients: ['cluster'],
      scopes: ['invoices:write', 'unknown'],
    });
    settings.tokenExchange.trustedIssuers.push({
      issuer: ci.url,
      audience: 'us',
      rules: [{ claims: { roles: 'deploy' }, clients: ['cluster'], scopes: ['invoices:read'] }],
    });
    settings.tokenExchange.trustedIssuers.push({ ...trusted, audience: 'second', lifetime: 60 });
    const server = await configured(driver, settings);
    server.write('cluster-jwks.json', `\ufeff${JSON.stringify({ keys: [cluster.jwk] })}\r\n`);
    await server.start();
    const fields = {
      confidential: false,
      allowedGrantTypes: ['token_exchange'],
      allowedScopes: ['invoices:read', 'invoices:write'],
      roles: ['boss'],
    };
    const [client, other] = [
      await server.createClient({ clientId: 'cluster', ...fields }),
      await server.createClient(fields),
    ];
    const sub = 'system:serviceaccount:billing:job';
    const send = async (claims, { by = cluster, as = client, ...more } = {}) =>
      exchange(
        server,
        as,
        await by.sign({ iss: trusted.issuer, aud: trusted.audience, sub, exp: inSeconds(3600), ...claims }),
        more,
      );

    const first = await send();
    expect(first).toMatchObject({
      expires_in: 300,
      scope: 'invoices:read',
      claims: { upstream: { iss: trusted.issuer, sub } },
    });
    expect(first.claims.roles).toBeUndefined();
    expect((await send({ aud: ['other', 'second'] })).expires_in).toBe(60);
    expect((await send({ 'kubernetes.io': { pod: { name: 'writer' } } })).scope).toBe(
      'invoices:read invoices:write',
    );
    expect((await send({ exp: inSeconds(20) })).expires_in).toBeLessThanOrEqual(20);
    expect((await send({}, { scope: 'invoices:write' })).error).toBe('invalid_scope');
    for (const [cause, ...args] of [
      ['no rule', { sub: 'system:serviceaccount:other:job' }],
      ['no rule', {}, { as: other }],
      ['"aud"', { aud: 'other' }],
      ['"exp"', { exp: undefined }],
      ['expired', { exp: inSeconds(-1) }],
      ['not trusted', { iss: 'https://other.example' }],
      ['signature', {}, { by: stranger }],
      ['bound to another', { cnf: { jkt: 'x' } }],
    ])
      expect((await send(...args)).reason).toContain(cause);
    const known = async (id) => (await server.revoke('subject', id)).body.known;
    expect([await known(sub), await known(first.claims.sub)]).toEqual([false, true]);
    expect((await send()).reason).toContain('revoked');
    const lift = async (revocationId) =>
      (await server.admin('POST', '/revocations/lift', { revocationId })).status;
    expect([await lift('nobody'), await lift(client.clientId), await lift(first.claims.sub)]).toEqual([
      404, 409, 200,
    ]);
    expect((await send()).scope).toBe('invoices:read');

    const fromCi = await ci.accessToken(
      await ci.createClient({ audiences: ['us'], roles: ['build', 'deploy'] }),
    );
    expect((await exchange(server, client, fromCi)).scope).toBe('invoices:read');
    await ci.stop();
    await server.restart();
    expect((await exchange(server, client, fromCi)).error).toBe('temporarily_unavailable');
    const twice = await server.cli(['config', 'check'], {
      env: { AUTHORITY__TOKENEXCHANGE__TRUSTEDISSUERS__2__AUDIENCE: trusted.audience },
    });
    expect(twice).toMatchObject({ code: 2, stderr: expect.stringContaining('one issuer twice') });
    const missing = await server.cli(['config', 'check'], {
      env: { AUTHORITY__TOKENEXCHANGE__TRUSTEDISSUERS__0__JWKSFILE: 'gone.json' },
    });
    expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining('no such file') });
    const lax = await server.cli(['config', 'check'], {
      env: { AUTHORITY__TOKENEXCHANGE__TRUSTEDISSUERS__0__RULES__0__CLAIMS__SUB: '*' },
    });
    expect(lax).toMatchObject({ code: 2, stderr: expect.stringContaining('must limit at least one claim') });
  });
});

import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { requireToken } from '#verifier';
import { configured, PROGRAM, shareServer, started } from '../../support/authority.ts';
import { inHours, newCertificate, newServerCertificate, SERVER_AUTH } from '../../support/certificates.ts';
import { blockOf } from '../../support/docs.ts';
import { verifierOf } from '../../support/keys.ts';
import { startNginx } from '../../support/nginx.ts';
import { freePort, run, temporaryFolder } from '../../support/processes.ts';
import { onBothStores, parts } from '../../support/stores.ts';

const folder = temporaryFolder();
const save = (name, text) => (writeFileSync(join(folder, name), text), join(folder, name));
const ca = await newCertificate({ ca: true });
const middle = await newCertificate({ ca: true, issuer: ca });
const own = await newServerCertificate(ca);
const TLS = { tls: { cert: save('server.crt', own.cert), key: save('server.key', own.key) } };
const withMtls = (mtls, server = TLS) => ({
  server,
  security: {
    senderConstraints: {
      mtls: {
        enabled: true,
        allowedCertificateAuthorities: [save('ca.crt', `\ufeff${ca.cert.replaceAll('\n', '\r\n')}`)],
        ...mtls,
      },
    },
  },
});
const byCertificate = (...certificateBindings) => ({
  tokenEndpointAuthMethod: 'tls_client_auth',
  certificateBindings,
});
const boundTo = ({ access_token }) => decodeJwt(access_token).cnf?.['x5t#S256'];

/** `ok` for a token that is bound to the certificate, or else the audit trail's reason. */
async function outcome(server, fields, identity, options = { identity }) {
  const answer = await server.token(await server.createClient(fields), {}, options);
  return answer.status === 200 && boundTo(answer.body) === identity.thumbprint
    ? 'ok'
    : `${answer.body.error}: ${await server.reasonOf(answer)}`;
}

onBothStores('mutual TLS', (driver) => {
  let server;
  shareServer(driver, withMtls({ rotationGrace: '2h' }), (running) =>
    Object.assign((server = running), { trusted: ca.cert }),
  );

  test('takes a certificate by thumbprint, subject or alternative name, through its chain', async () => {
    const identity = await newCertificate({
      issuer: middle,
      subject: 'O=Example, CN=billing',
      names: [
        ['dns', 'billing.example'],
        ['ip', '::1'],
      ],
    });
    const hex = Buffer.from(identity.thumbprint, 'base64url').toString('hex');
    for (const binding of [
      { thumbprint: identity.thumbprint },
      { thumbprint: hex.toUpperCase().replace(/..(?!$)/g, '$&:') },
      { subject: 'cn=billing, o=example', issuer: middle.subject },
      { subjectAlternativeNames: ['Billing.Example', 'ip:0::1'] },
      { thumbprint: hex, notAfter: inHours(-1) },
    ])
      expect(await outcome(server, byCertificate({ subject: 'CN=other' }, binding), identity)).toBe('ok');
    for (const [binding, cause] of [
      [{ subject: 'CN=billing' }, 'matches none'],
      [{ subject: identity.subject, issuer: ca.subject }, 'matches none'],
      [{ subjectAlternativeNames: ['billing.example', 'other.example'] }, 'matches none'],
      [{ thumbprint: hex, notAfter: inHours(-3) }, 'outside the window'],
      [{ thumbprint: hex, notBefore: inHours(3) }, 'outside the window'],
    ])
      expect(await outcome(server, byCertificate(binding), identity)).toContain(cause);
  });

  test('refuses a missing, expired, foreign or server-only certificate, and says why in the audit', async () => {
    const subject = 'CN=billing';
    const foreign = await newCertificate({ ca: true, subject: ca.subject });
    for (const [fields, cause] of [
      [undefined, 'is missing'],
      [{ notAfter: inHours(-1) }, 'expired at'],
      [{ notBefore: inHours(1) }, 'is not valid before'],
      [{ issuer: foreign }, 'is not issued by a trusted CA'],
      [{ issuer: undefined }, 'is not issued by a trusted CA'],
      [{ purposes: [SERVER_AUTH] }, 'is not for client authentication'],
    ]) {
      const identity = fields && (await newCertificate({ subject, issuer: ca, ...fields }));
      expect(await outcome(server, byCertificate({ subject }), identity)).toContain(
        `invalid_client: the certificate ${cause}`,
      );
    }
  });

  test('a self-signed client is known by its thumbprint or its key set, and no other client is', async () => {
    const [identity, other] = [
      await newCertificate({ subject: 'CN=a' }),
      await newCertificate({ subject: 'CN=a' }),
    ];
    const pinned = {
      tokenEndpointAuthMethod: 'self_signed_tls_client_auth',
      certificateBindings: [{ thumbprint: identity.thumbprint }],
    };
    const { d, ...jwk } = await crypto.subtle.exportKey('jwk', identity.privateKey);
    expect(await outcome(server, pinned, identity)).toBe('ok');
    expect(
      await outcome(
        server,
        {
          ...pinned,
          certificateBindings: [],
          jwks: { keys: [{ ...jwk, x5c: [identity.der.toString('base64')] }] },
        },
        identity,
      ),
    ).toBe('ok');
    expect(await outcome(server, pinned, other)).toContain('matches none');
    expect(await outcome(server, byCertificate({ thumbprint: identity.thumbprint }), identity)).toContain(
      'not issued by a trusted CA',
    );
  });

  test("a constrained client needs its secret and its certificate; userinfo and a public client's refresh need the same one", async () => {
    const [identity, renewed] = await Promise.all(
      [1, 2].map(() => newCertificate({ issuer: ca, subject: 'CN=app' })),
    );
    const constrained = { senderConstraint: 'mtls', certificateBindings: [{ subject: 'CN=app' }] };
    const client = await server.createClient(constrained);
    expect([
      (await server.token(client)).status,
      (await server.token({ clientId: client.clientId }, {}, { identity })).status,
    ]).toEqual([401, 401]);
    expect(boundTo((await server.token(await server.createClient(), {}, { identity })).body)).toBeUndefined();

    const app = await server.createClient({
      ...constrained,
      confidential: false,
      allowedGrantTypes: ['password', 'refresh_token'],
    });
    const { body } = await server.signIn(
      app,
      await server.createUser(),
      { scope: 'openid offline_access' },
      { identity },
    );
    expect((await server.form('/introspect', client, { token: body.access_token })).body).toMatchObject({
      token_type: 'Bearer',
      cnf: { 'x5t#S256': identity.thumbprint },
    });
    expect((await server.admin('GET', `/tokens/${decodeJwt(body.access_token).jti}`)).body).toMatchObject({
      senderConstraint: 'mtls',
      senderKeyThumbprint: identity.thumbprint,
    });
    const statuses = [];
    for (const presented of [undefined, renewed, identity]) {
      statuses.push(
        (
          await server.request('GET', '/userinfo', {
            identity: presented,
            headers: { authorization: `Bearer ${body.access_token}` },
          })
        ).status,
      );
      statuses.push((await server.refresh(app, body.refresh_token, {}, { identity: presented })).status);
    }
    expect(statuses).toEqual([401, 401, 401, 400, 200, 200]);
  });

  test.each([
    [{ tokenEndpointAuthMethod: 'tls_client_auth' }, 'certificateBindings is required'],
    [{ senderConstraint: 'mtls' }, 'certificateBindings is required'],
    [byCertificate({ issuer: 'CN=ca' }), 'needs a thumbprint, a subject'],
    [byCertificate({ thumbprint: 'abcd' }), 'must be SHA-256'],
    [byCertificate({ subject: 'billing' }), 'must be a name'],
    [
      { ...byCertificate({ subject: 'CN=a' }), tokenEndpointAuthMethod: 'self_signed_tls_client_auth' },
      'must each have a thumbprint',
    ],
    [{ ...byCertificate({ subject: 'CN=a' }), tokenEndpointAuthMethod: 'spiffe' }, 'SPIFFE ID'],
    [
      { ...byCertificate({ subject: 'CN=a' }), clientSecret: 'never used at all' },
      'clientSecret cannot be set',
    ],
  ])('refuses to register %j', async (fields, cause) => {
    await expect(server.createClient(fields)).rejects.toThrow(cause);
  });
});

test('patterns, name types and the need for a chain are as configured; files are read again without a restart @slow', async () => {
  const settings = {
    requireChainValidation: false,
    allowedSubjectPatterns: ['^CN=svc-\\w+, O=Example$'],
    allowedSanTypes: ['dns'],
    allowedCertificateAuthorities: ['clients.crt'],
  };
  const server = await configured('sqlite', withMtls(settings, { tls: { cert: 'tls.crt', key: 'tls.key' } }));
  server.trusted = ca.cert;
  for (const [name, text] of Object.entries({
    'clients.crt': ca.cert,
    'tls.crt': own.cert,
    'tls.key': middle.key,
  }))
    server.write(name, text);
  expect(await server.failToStart()).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot be the key of'),
  });
  server.write('tls.key', own.key);
  await server.start();
  const nextCa = await newCertificate({ ca: true });
  const usual = { subject: 'O=Example, CN=svc-a', names: [['dns', 'a.example']], issuer: nextCa };
  async function pinned(fields) {
    const identity = await newCertificate({ ...usual, ...fields });
    return outcome(server, byCertificate({ thumbprint: identity.thumbprint }), identity);
  }
  expect(await pinned()).toBe('ok');
  expect(await pinned({ subject: 'O=Other, CN=svc-a' })).toContain('allowedSubjectPatterns');
  for (const names of [[], [...usual.names, ['ip', '10.0.0.1']]])
    expect(await pinned({ names })).toContain('types dns only');
  const identity = await newCertificate(usual);
  const bySubject = () => outcome(server, byCertificate({ subject: usual.subject }), identity);
  expect(await bySubject()).toContain('not issued by a trusted CA');

  server.write('clients.crt', nextCa.der);
  await expect.poll(bySubject).toBe('ok');
  const renewed = await newServerCertificate(nextCa);
  server.write('tls.crt', renewed.cert);
  await expect.poll(() => server.process.stdout).toContain('cannot be the key of');
  expect((await server.get('/health')).status).toBe(200);
  server.write('tls.key', renewed.key);
  server.trusted = nextCa.cert;
  await expect.poll(() => bySubject().catch(String)).toBe('ok');
  expect((await server.cli(['ready'])).code).toBe(0);

  await server.restart(withMtls({ enabled: false }, {}));
  expect(await bySubject()).toContain('mutual TLS is off');
});

test.skipIf(!parts.curl || !parts.openssl)(
  'the documented commands get a bound token from a generated CA, and only the second port asks @slow',
  async () => {
    const mtlsPort = await freePort();
    const server = await started('sqlite', {
      server: { tls: { generate: true, mtlsPort } },
      security: { senderConstraints: { mtls: { enabled: true } } },
    });
    const commands = blockOf('reference/bound-tokens.md', 'certs issue')
      .replace('9401', mtlsPort)
      .replace(/^authority (.*)/gm, `"${process.execPath}" "${PROGRAM}" $1 >&2`);
    const { stdout } = await run('sh', ['-ec', commands], { cwd: server.folder });
    const cli = await server.cli(['token', '--client-id', 'billing', '--cert', 'billing.crt']);
    expect(boundTo(JSON.parse(stdout))).toMatch(/^[\w-]{43}$/);
    expect(boundTo({ access_token: cli.stdout })).toBe(boundTo(JSON.parse(stdout)));
    expect((await server.cli(['certs', 'issue', 'billing'])).stderr).toContain('exists already');
    expect(await server.cli(['certs', 'revoke', 'billing.crt'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('disable the client'),
    });
    expect(statSync(join(server.folder, 'data/tls/ca.key')).mode & 0o777).toBe(0o600);
    expect(
      (
        await run(
          'openssl',
          'verify -x509_strict -purpose sslclient -CAfile data/tls/ca.crt billing.crt data/tls/admin.crt'.split(
            ' ',
          ),
          { cwd: server.folder },
        )
      ).code,
    ).toBe(0);

    const asks = async (port) =>
      (await run('openssl', ['s_client', '-msg', '-connect', `127.0.0.1:${port}`])).stdout.includes(
        'CertificateRequest',
      );
    expect([await asks(server.settings.server.port), await asks(mtlsPort)]).toEqual([false, true]);
    expect((await server.get('/.well-known/openid-configuration')).body).toMatchObject({
      tls_client_certificate_bound_access_tokens: true,
      mtls_endpoint_aliases: { token_endpoint: `https://127.0.0.1:${mtlsPort}/token` },
    });
    const before = String(server.ca);
    await server.restart({ issuer: 'https://renamed.example' });
    const text = await run('openssl', ['x509', '-noout', '-text'], {
      input: readFileSync(join(server.folder, 'data/tls/server.crt')),
    });
    expect([text.stdout.includes('DNS:renamed.example'), String(server.ca)]).toEqual([true, before]);
  },
);

test.skipIf(!parts.nginx || !parts.curl)(
  'behind nginx as documented, the header counts only from the proxy',
  async () => {
    const [plainPort, mtlsPort] = [await freePort(), await freePort()];
    const server = await configured(
      'sqlite',
      parse(blockOf('reference/bound-tokens.md', 'clientCertificateHeader')),
    );
    server.write('clients-ca.crt', ca.cert);
    await server.start();
    const http = blockOf('reference/bound-tokens.md', 'ssl_verify_client')
      .replaceAll('/etc/authority', folder)
      .replace('listen 443', `listen 127.0.0.1:${plainPort}`)
      .replace('listen 8443', `listen 127.0.0.1:${mtlsPort}`)
      .replaceAll('http://127.0.0.1:9400', server.url);
    const nginx = await startNginx(parts.nginx, http, mtlsPort);
    onTestFinished(() => nginx.stop());

    const identity = await newCertificate({ issuer: ca });
    const fields = byCertificate({ subject: identity.subject });
    const { clientId } = await server.createClient({ ...fields, audiences: ['api'] });
    const curl = async (port, ...args) =>
      JSON.parse(
        (
          await run('curl', [
            '--cacert',
            join(folder, 'ca.pem'),
            '-d',
            `grant_type=client_credentials&client_id=${clientId}`,
            ...args,
            `https://127.0.0.1:${port}/token`,
          ])
        ).stdout,
      );
    save('ca.pem', ca.cert);
    const tokens = await curl(
      mtlsPort,
      '--cert',
      save('client.crt', identity.cert),
      '--key',
      save('client.key', identity.key),
    );
    expect(boundTo(tokens)).toBe(identity.thumbprint);
    const header = encodeURIComponent(identity.cert);
    for (const port of [plainPort, mtlsPort])
      expect((await curl(port, '-H', `X-Client-Cert: ${header}`)).error).toBe('invalid_client');
    expect(
      await outcome(server, fields, identity, { headers: { 'x-client-cert': header }, from: '127.0.0.2' }),
    ).toContain('not a trusted proxy');
    expect(
      await outcome(server, fields, identity, { headers: { 'x-client-cert': [header, header] } }),
    ).toContain('came twice');
    expect(
      (await server.get('/.well-known/openid-configuration')).body.mtls_endpoint_aliases.token_endpoint,
    ).toBe('https://id.example.com:8443/token');

    // The token is of use at an API only over a connection with that certificate.
    const guard = requireToken(verifierOf(server, { url: server.url }));
    const api = createServer({ ...own, requestCert: true, rejectUnauthorized: false }, (request, response) =>
      guard(request, response, () => response.end()),
    );
    await once(api.listen(await freePort(), '127.0.0.1'), 'listening');
    onTestFinished(() => api.close());
    server.trusted = ca.cert;
    const call = async (presented) =>
      (
        await server.request('GET', '/', {
          url: `https://127.0.0.1:${api.address().port}`,
          identity: presented,
          headers: { authorization: `Bearer ${tokens.access_token}` },
        })
      ).status;
    expect([await call(identity), await call(middle), await call()]).toEqual([200, 401, 401]);
  },
);

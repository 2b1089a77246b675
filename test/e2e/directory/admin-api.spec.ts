import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { PASSWORD, shareServer, tally, times } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const TEXTS = ['<script>alert(1)</script>', '=1+1', '{"$ne":null}', "a/b?c#d%41 '--"];

onBothStores('the admin API', (driver) => {
  let server, document;
  shareServer(driver, {}, async (running) => {
    server = running;
    document = (await server.admin('GET', '/openapi.json')).body;
  });

  test('refuses every route without the key', async () => {
    const { apiKey } = server.settings.bootstrap;
    const { access } = await server.session({ audiences: ['api'] });
    const credentials = [
      {},
      { 'x-stellaops-bootstrap-key': '' },
      { 'x-stellaops-bootstrap-key': apiKey.slice(1) },
      { authorization: `Bearer ${apiKey}x` },
      { authorization: `Bearer ${access}` },
      { authorization: 'Bearer wrong', 'x-stellaops-bootstrap-key': apiKey },
    ];
    const routes = Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.keys(methods).map((method) => [method, path]),
    );
    expect(routes.length).toBeGreaterThanOrEqual(15);
    for (const [method, path] of routes) {
      const answers = await Promise.all(
        credentials.map((headers) => server.request(method, path.replace(/{\w+}/g, 'x'), { headers })),
      );
      expect(tally(answers), `${method} ${path}`).toEqual({ 401: credentials.length });
    }
    expect((await server.get('/internal/clients', { 'X-StellaOps-Bootstrap-Key': apiKey })).status).toBe(200);
    expect((await server.get('/INTERNAL/clients', { 'X-StellaOps-Bootstrap-Key': apiKey })).status).toBe(404);
  });

  test('opens to nothing when the bootstrap key is switched off', async () => {
    expect(
      (await (await server.replica({ bootstrap: { enabled: false } })).admin('GET', '/clients')).status,
    ).toBe(401);
  });

  test('has a valid OpenAPI document, and answers as it says', async () => {
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    const { client, user } = await server.session();
    const [{ tokenId }] = (await server.admin('GET', '/tokens')).body.items;
    const ids = { clientId: client.clientId, subjectId: user.subjectId, tokenId };
    for (const [method, path, body] of [
      ['post', '/clients', { clientId: 'documented', allowedGrantTypes: [] }],
      ['post', '/clients', {}],
      ['post', '/users', { username: 'documented', password: PASSWORD }],
      ['post', '/clients/{clientId}/secrets', {}],
      ['patch', '/clients/{clientId}', { accessTokenLifetime: '1m' }],
      ['patch', '/users/{subjectId}', { enabled: false }],
      ...[
        '/clients',
        '/clients/{clientId}',
        '/users',
        '/users/{subjectId}',
        '/tokens',
        '/tokens/{tokenId}',
      ].map((path) => ['get', path]),
    ]) {
      const answer = await server.admin(
        method,
        path.replace(/{(\w+)}/, (_, name) => ids[name]),
        body,
      );
      const { schema } =
        document.paths[`/internal${path}`][method].responses[answer.status].content[
          answer.headers['content-type'].split(';')[0]
        ];
      expect(
        z.fromJSONSchema(schema.$ref ? document.components.schemas.Problem : schema).safeParse(answer.body)
          .error,
        `${method} ${path}`,
      ).toBeUndefined();
    }
  });

  test('shows a secret once, and changes only the fields in a PATCH', async () => {
    const { clientSecret, ...created } = await server.createClient({ displayName: 'One', tenant: 'north' });
    const path = `/clients/${created.clientId}`;
    expect((await server.admin('GET', path)).body).toEqual(created);
    expect((await server.admin('PATCH', path, { displayName: null, roles: ['r', ' r '] })).body).toEqual({
      ...created,
      displayName: undefined,
      roles: ['r'],
      updatedAt: expect.any(String),
    });
    const chosen = await server.admin('POST', '/clients', {
      clientId: 'chosen',
      allowedGrantTypes: [],
      clientSecret: PASSWORD,
    });
    expect(chosen.text).not.toMatch(/horse|argon2/);
    const { password, ...user } = await server.createUser({ email: 'a@example.com', displayName: 'One' });
    expect(
      (await server.admin('PATCH', `/users/${user.subjectId}`, { email: null, tenant: 't' })).body,
    ).toEqual({ ...user, email: undefined, tenant: 't' });
  });

  test('lets one of several simultaneous creations win, and loses no simultaneous change', async () => {
    expect(
      tally(
        await times(10, () =>
          server.admin('POST', '/clients', { clientId: 'raced', allowedGrantTypes: ['client_credentials'] }),
        ),
      ),
    ).toEqual({ 201: 1, 409: 9 });
    expect(
      tally(await times(10, () => server.admin('POST', '/users', { username: 'raced', password: PASSWORD }))),
    ).toEqual({ 201: 1, 409: 9 });
    const rotations = await times(12, () => server.admin('POST', '/clients/raced/secrets'));
    expect(tally(rotations)).toEqual({ 201: 9, 409: 3 });
    const rotated = rotations.filter(({ status }) => status === 201);
    expect(
      tally(await Promise.all(rotated.map(({ body }) => server.token({ clientId: 'raced', ...body })))),
    ).toEqual({ 200: 9 });
  });

  test.each([
    ['/clients', { clientId: undefined }, 'clientId'],
    ['/clients', { clientId: { $ne: null } }, 'clientId'],
    ['/clients', { clientId: 'x'.repeat(257) }, 'clientId'],
    ['/clients', { clientId: 'a\nb' }, 'clientId'],
    ['/clients', { clientId: 'usr_0123' }, 'clientId'],
    ['/clients', { colour: 'red' }, 'colour'],
    ['/clients', { allowedGrantTypes: ['implicit'] }, 'allowedGrantTypes[0]'],
    ['/clients', { allowedScopes: ['a b'] }, 'allowedScopes[0]'],
    ['/clients', { confidential: false }, 'allowedGrantTypes'],
    ['/clients', { confidential: false, clientSecret: PASSWORD }, 'clientSecret'],
    ['/clients', { confidential: true, tokenEndpointAuthMethod: 'none' }, 'tokenEndpointAuthMethod'],
    ['/clients', { clientSecret: 'short' }, 'clientSecret'],
    ['/clients', { accessTokenLifetime: 'soon' }, 'accessTokenLifetime'],
    [
      '/clients',
      { certificateBindings: [{ subjectAlternativeNames: ['not a name'] }] },
      'certificateBindings[0].subjectAlternativeNames[0]',
    ],
    [
      '/clients',
      {
        certificateBindings: [
          { subject: 'CN=a', notBefore: '2031-01-01T00:00:00Z', notAfter: '2030-01-01T00:00:00Z' },
        ],
      },
      'certificateBindings[0].notAfter',
    ],
    ['/users', { password: 'too short' }, 'password'],
    ['/users', { password: 'long'.repeat(257) }, 'password'],
    ['/users', { email: 'nobody' }, 'email'],
    ['/users', { provider: 'nowhere' }, 'provider'],
  ])('refuses %s with %j, naming the field', async (path, fields, field) => {
    const valid =
      path === '/users'
        ? { username: 'u', password: PASSWORD }
        : { clientId: 'c', allowedGrantTypes: ['client_credentials'] };
    const { headers, body } = await server.admin('POST', path, { ...valid, ...fields });
    expect(headers['content-type']).toContain('application/problem+json');
    expect(body).toMatchObject({ status: 400, detail: expect.stringContaining(field), errors: [{ field }] });
  });

  test('gives no secret to a client that could not use it', async () => {
    const certificateBindings = [{ subject: 'CN=one' }];
    const { clientId } = await server.createClient({
      tokenEndpointAuthMethod: 'tls_client_auth',
      certificateBindings,
    });
    expect((await server.admin('POST', `/clients/${clientId}/secrets`, {})).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('without a secret'),
    });
  });

  test('does not let a PATCH make a confidential client public', async () => {
    const { clientId } = await server.createClient();
    for (const patch of [{ confidential: false }, { tokenEndpointAuthMethod: 'none' }]) {
      expect((await server.admin('PATCH', `/clients/${clientId}`, patch)).status).toBe(400);
    }
  });

  test('answers 404 for what is not there, and 400 for a malformed URL', async () => {
    const calls = ['/clients/x', '/users/x'].flatMap((path) => [
      ['GET', path],
      ['PATCH', path, { enabled: true }],
      ['DELETE', path],
    ]);
    expect(
      tally(
        await Promise.all(
          [...calls, ['GET', '/tokens/x'], ['POST', '/clients/x/secrets']].map((call) =>
            server.admin(...call),
          ),
        ),
      ),
    ).toEqual({ 404: 8 });
    const paths = [
      '/clients/%zz',
      `/clients/${'x'.repeat(257)}`,
      '/clients?limit=1001',
      '/clients?cursor=!',
      '/tokens?status=x',
      '/tokens?clientId[$ne]=x',
      '/tokens?clientId=a&clientId=b',
    ];
    expect(tally(await Promise.all(paths.map((path) => server.admin('GET', path))))).toEqual({
      400: paths.length,
    });
  });

  test('reads a JSON file as Windows saves it, and refuses what is too large or not JSON', async () => {
    const post = (body, headers) =>
      server.request('POST', '/internal/clients', {
        body,
        headers: {
          authorization: `Bearer ${server.settings.bootstrap.apiKey}`,
          'content-type': 'application/json',
          connection: 'keep-alive',
          ...headers,
        },
      });
    for (const encoding of ['utf8', 'utf16le']) {
      const file = Buffer.from(
        `\ufeff{\r\n"clientId": " ${encoding} ", "displayName": "é", "allowedGrantTypes": ["Password"]}\r\n`,
        encoding,
      );
      expect((await post(file)).body).toMatchObject({
        clientId: encoding,
        displayName: 'é',
        allowedGrantTypes: ['password'],
      });
    }
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      expect((await post(' '.repeat(1024 * 1024 + 1), headers)).body).toMatchObject({
        status: 413,
        detail: expect.stringContaining('1048576'),
      });
    }
    expect((await post('a=b', { 'content-type': 'application/x-www-form-urlencoded' })).status).toBe(415);
  });

  test('pages through lists, and filters tokens', async () => {
    async function all(path, field) {
      const found = [];
      for (let cursor = ''; cursor !== null;) {
        const { items, nextCursor } = (await server.admin('GET', `${path}&limit=2&cursor=${cursor}`)).body;
        found.push(...items.map((item) => item[field]));
        cursor = nextCursor;
      }
      return found;
    }
    const names = ['paged-1', 'paged-2', 'paged-3'];
    const [client] = await Promise.all(names.map((clientId) => server.createClient({ clientId })));
    const [user] = await Promise.all(names.map((username) => server.createUser({ username })));
    expect(await all('/clients?search=paged', 'clientId')).toEqual(names);
    expect(await all('/users?search=PAGED', 'username')).toEqual(names);

    await server.form('/revoke', client, { token: (await server.token(client)).body.access_token });
    await server.signIn(client, user, { scope: 'offline_access' });
    expect(await all('/tokens?clientId=paged-1', 'status')).toEqual(['valid', 'valid', 'revoked']);
    expect(await all('/tokens?clientId=paged-1&status=revoked', 'subjectId')).toEqual(['paged-1']);
    expect(await all(`/tokens?subjectId=${user.subjectId}&type=refresh_token`, 'type')).toEqual([
      'refresh_token',
    ]);
    expect((await server.admin('GET', '/tokens?type=refresh_token')).text).not.toContain('secretHash');
  });

  test.each(TEXTS)('keeps %s as text in ids, names and queries', async (text) => {
    const client = await server.createClient({ clientId: text, displayName: `${text}\nsecond line` });
    const user = await server.createUser({ username: text, attributes: { [text]: text, $set: 'x' } });
    expect((await server.signIn(client, user)).status).toBe(200);
    expect((await server.admin('GET', `/clients/${encodeURIComponent(text)}`)).body.displayName).toBe(
      `${text}\nsecond line`,
    );
    expect((await server.admin('GET', `/users/${user.subjectId}`)).body.attributes).toEqual({
      [text]: text,
      $set: 'x',
    });
    expect((await server.admin('GET', `/tokens?clientId=${encodeURIComponent(text)}`)).body.items).toEqual([
      expect.objectContaining({ clientId: text }),
    ]);
  });
});

import { expect, test } from 'vitest';
import { basic, shareServer, tally, times } from '../../support/authority.ts';
import { run } from '../../support/processes.ts';
import { onBothStores, parts } from '../../support/stores.ts';

const AWKWARD_SECRET = 'a+b/c :=%é';

onBothStores('client authentication', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const withHeader = (authorization, fields) =>
    server.token(undefined, fields, { headers: { authorization } });
  const inBody = ({ clientId, clientSecret }) =>
    server.token(undefined, { client_id: clientId, client_secret: clientSecret });

  test.each([AWKWARD_SECRET, 'looks%41+encoded', `${AWKWARD_SECRET} and long enough to need no slow hash`])(
    'takes the secret %j encoded, raw, in Latin-1 and in the body',
    async (clientSecret) => {
      const client = await server.createClient({ clientSecret });
      const raw = (encoding) =>
        withHeader(`Basic ${Buffer.from(`${client.clientId}:${clientSecret}`, encoding).toString('base64')}`);
      const decomposed = { ...client, clientSecret: clientSecret.normalize('NFD') };
      expect(
        tally([
          await raw('utf8'),
          await raw('latin1'),
          await server.token(client),
          await inBody(client),
          await inBody(decomposed),
        ]),
      ).toEqual({ 200: 5 });
      expect((await server.token({ ...client, clientSecret: `${clientSecret}x` })).status).toBe(401);
    },
  );

  test.skipIf(!parts.curl)('takes an awkward secret from curl -u', async () => {
    const { clientId } = await server.createClient({ clientSecret: AWKWARD_SECRET });
    const { stdout } = await run(parts.curl, [
      '-s',
      '-u',
      `${clientId}:${AWKWARD_SECRET}`,
      '-d',
      'grant_type=client_credentials',
      `${server.url}/token`,
    ]);
    expect(JSON.parse(stdout)).toHaveProperty('access_token');
  });

  test('generates secrets that need no encoding', async () => {
    expect((await server.createClient()).clientSecret).toMatch(/^[\w-]{43,}$/);
  });

  // The queue for slow hashes holds 64, so one hash for each of these would overflow it.
  test('shares one slow hash between 200 simultaneous requests with a short secret', async () => {
    const client = await server.createClient({ clientSecret: 'short secret' });
    expect(tally(await times(200, () => server.token(client)))).toEqual({ 200: 200 });
    expect(
      tally(await times(200, (index) => server.token({ ...client, clientSecret: `wrong ${index}` }))),
    ).toEqual({ 401: 200 });
  });

  test('gives one answer for a wrong secret, an unknown client and a disabled one', async () => {
    const [client, disabled] = [await server.createClient(), await server.createClient()];
    await server.admin('PATCH', `/clients/${disabled.clientId}`, { enabled: false });
    for (const presented of [
      { ...client, clientSecret: 'wrong' },
      { ...client, clientId: 'nobody' },
      disabled,
      { ...client, clientSecret: disabled.clientSecret },
    ]) {
      const { status, body, headers } = await server.token(presented);
      expect([status, body, headers['www-authenticate']]).toEqual([
        401,
        { error: 'invalid_client', error_description: 'client authentication failed' },
        'Basic realm="authority", error="invalid_client"',
      ]);
    }
  });

  test('refuses a confidential client without its secret, whatever stands in for it', async () => {
    const { clientId } = await server.createClient();
    const answers = [
      await server.token(undefined),
      await server.token({ clientId }),
      await withHeader(basic({ clientId, clientSecret: '' })),
      await withHeader('Bearer something', { client_id: clientId }),
      await server.token({ clientId, clientSecret: 'checked-elsewhere' }),
      await inBody({ clientId, clientSecret: 'checked-elsewhere' }),
      await server.token({ clientId }, { 'client_secret[$ne]': '' }),
    ];
    expect(answers.map(({ body }) => body.error)).toEqual(Array(7).fill('invalid_client'));
  });

  test('refuses two ways of authenticating, or two clients, in one request', async () => {
    const [client, other] = [await server.createClient(), await server.createClient()];
    for (const fields of [{ client_secret: client.clientSecret }, { client_id: other.clientId }]) {
      expect((await server.token(client, fields)).body.error).toBe('invalid_request');
    }
    const twice = [
      ['client_id', client.clientId],
      ['client_id', other.clientId],
      ['client_secret', client.clientSecret],
    ];
    expect((await server.form('/token', undefined, twice)).body.error).toBe('invalid_request');
  });

  test('holds a client to the method that it registered', async () => {
    const header = await server.createClient({ tokenEndpointAuthMethod: 'client_secret_basic' });
    const body = await server.createClient({ tokenEndpointAuthMethod: 'client_secret_post' });
    const answers = [
      await server.token(header),
      await inBody(header),
      await server.token(body),
      await inBody(body),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 401, 200]);
  });

  test('knows a public client by its id, in the body or the header, and takes no secret from it', async () => {
    const [client, user] = [
      await server.createClient({ confidential: false, allowedGrantTypes: ['password'] }),
      await server.createUser(),
    ];
    const headers = { authorization: basic({ ...client, clientSecret: '' }) };
    expect(
      tally([await server.signIn(client, user), await server.signIn(undefined, user, {}, { headers })]),
    ).toEqual({ 200: 2 });
    expect((await server.signIn({ ...client, clientSecret: 'invented' }, user)).status).toBe(401);
    expect((await server.token(client)).body.error).toBe('unauthorized_client');
  });

  test('takes both secrets after a rotation, until the old one is retired', async () => {
    const old = await server.createClient({ clientSecret: 'short secret' });
    const rotate = async (body) => ({
      ...old,
      ...(await server.admin('POST', `/clients/${old.clientId}/secrets`, body)).body,
    });
    const statuses = (...clients) =>
      Promise.all(clients.map(async (client) => (await server.token(client)).status));
    const second = await rotate();
    expect(await statuses(old, second)).toEqual([200, 200]);
    expect(
      (await server.admin('DELETE', `/clients/${old.clientId}/secrets/${second.secrets[0].secretId}`)).status,
    ).toBe(204);
    expect(await statuses(old, second)).toEqual([401, 200]);
    expect((await server.admin('DELETE', `/clients/${old.clientId}/secrets/${second.secretId}`)).status).toBe(
      409,
    );

    const third = await rotate({ retireOldAfter: '1s' });
    const fourth = await rotate({ retireOldAfter: '1h' });
    await expect.poll(() => statuses(second, third, fourth)).toEqual([401, 200, 200]);
    expect(await statuses(await rotate({ retireOldAfter: 0 }), third, fourth)).toEqual([200, 401, 401]);
  });

  test('names the limit that a request is over', async () => {
    const client = await server.createClient();
    expect(
      (await server.token({ ...client, clientSecret: 'x'.repeat(1025) })).body.error_description,
    ).toContain('1024 bytes');
    expect((await server.token({ ...client, clientId: 'x'.repeat(257) })).body.error_description).toContain(
      '256 bytes',
    );
    expect(
      (await server.signIn(client, { username: 'a', password: 'é'.repeat(513) })).body.error_description,
    ).toContain('1024 bytes');
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      const { status, text } = await server.token(client, { scope: 'x'.repeat(60_000) }, { headers });
      expect([status, text]).toEqual([413, expect.stringContaining('57344 bytes')]);
    }
    expect(
      (
        await server.token(
          await server.createClient({ clientId: 'x'.repeat(256), clientSecret: 'é'.repeat(512) }),
        )
      ).status,
    ).toBe(200);
  });
});

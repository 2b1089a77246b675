import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { changeRecord } from '../../support/records.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const ACCESS_TOKEN = 'urn:ietf:params:oauth:token-type:access_token';
const allowedGrantTypes = [...WEB_APP.allowedGrantTypes, 'password', 'client_credentials', 'token_exchange'];

onBothStores('after a move to another tenant', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const app = (tenant, ...sources) =>
    server.createClient({
      ...WEB_APP,
      allowedGrantTypes,
      tenant,
      exchangeFrom: sources.map(({ clientId }) => clientId),
    });
  const move = ({ subjectId, clientId }) =>
    server.admin('PATCH', subjectId ? `/users/${subjectId}` : `/clients/${clientId}`, { tenant: 'south' });
  const tokenOf = async (client, user) => (await server.signIn(client, user)).body.access_token;
  const exchange = (client, subject_token, actor_token) =>
    server.token(client, {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token,
      subject_token_type: ACCESS_TOKEN,
      ...(actor_token && { actor_token, actor_token_type: ACCESS_TOKEN }),
    });

  test.each(['user', 'client'])(
    'of the %s, nothing that the client holds for the user works',
    async (mover) => {
      const [client, user] = [await app('north'), await server.createUser({ tenant: 'north' })];
      const [global, visitor] = [await app(undefined, client), new Visitor(server)];
      const { access_token, refresh_token } = (
        await server.signIn(client, user, { scope: 'openid offline_access' })
      ).body;
      const delegated = (await exchange(global, access_token)).body.access_token;
      const code = await visitor.code(client, user);
      const { user_code, device_code } = (await server.form('/device/authorize', client)).body;
      await visitor.open(`/device?user_code=${user_code}`);
      await visitor.allow();
      const ofGlobalUser = await tokenOf(client, await server.createUser());
      const uses = () => [
        exchange(client, access_token),
        exchange(global, access_token),
        exchange(global, delegated),
        exchange(client, ofGlobalUser, access_token),
        server.get('/userinfo', { authorization: `Bearer ${access_token}` }),
      ];
      const statuses = async (answers) => (await Promise.all(answers)).map(({ status }) => status);
      expect(await statuses(uses())).toEqual([200, 200, 200, 200, 200]);
      expect(await server.isActive(client, access_token)).toBe(true);

      await move({ user, client }[mover]);
      expect(await statuses(uses())).toEqual([400, 400, 400, 400, 401]);
      for (const answer of [
        await server.refresh(client, refresh_token),
        await server.token(client, code),
        await server.token(client, {
          grant_type: 'urn:ietf:params:oauth:grant-type:device_code',
          device_code,
        }),
      ])
        expect(answer.body.error).toBe('invalid_grant');
      expect([
        await server.isActive(client, access_token),
        await server.isActive(global, access_token),
        await server.isActive(client, refresh_token),
      ]).toEqual([false, false, false]);
    },
  );

  test.each(['user', 'machine'])(
    "a global client goes on with the %s, and the old tenant's does not",
    async (kind) => {
      const [front, user] = [
        await app(kind === 'machine' ? 'north' : undefined),
        await server.createUser({ tenant: 'north' }),
      ];
      const [north, global] = [await app('north', front), await app(undefined, front)];
      const token = kind === 'user' ? await tokenOf(front, user) : await server.accessToken(front);
      expect([(await exchange(north, token)).status, await server.isActive(north, token)]).toEqual([
        200,
        true,
      ]);
      await move(kind === 'user' ? user : front);
      expect([(await exchange(north, token)).status, await server.isActive(north, token)]).toEqual([
        400,
        false,
      ]);
      expect(decodeJwt((await exchange(global, token)).body.access_token).tenant).toBe('south');
    },
  );

  test('of a user who becomes global, the old tokens give its clients nothing', async () => {
    const [front, user] = [await app(), await server.createUser({ tenant: 'north' })];
    const client = await app('north', front);
    const { body } = await server.signIn(client, user, { scope: 'offline_access' });
    const fromFront = await tokenOf(front, user);
    await server.admin('PATCH', `/users/${user.subjectId}`, { tenant: null, roles: ['admin'] });
    for (const answer of [
      await exchange(client, body.access_token),
      await exchange(client, fromFront),
      await server.refresh(client, body.refresh_token),
    ])
      expect(await server.reasonOf(answer)).toContain("has left the client's tenant");
    expect((await exchange(front, fromFront)).status).toBe(200);
  });

  test('of a user who becomes global, their codes are void and its clients must ask again', async () => {
    const [client, global] = [await app('north'), await app()];
    const [user, visitor] = [await server.createUser({ tenant: 'north' }), new Visitor(server)];
    const [code] = [await visitor.code(client, user), await visitor.code(global, user)];
    const { user_code, device_code } = (await server.form('/device/authorize', client)).body;
    await visitor.open(`/device?user_code=${user_code}`);
    await visitor.allow();
    await server.admin('PATCH', `/users/${user.subjectId}`, { tenant: null, roles: ['admin'] });

    const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
    for (const request of [code, { grant_type, device_code }])
      expect(await server.reasonOf(await server.token(client, request))).toMatch(/left the .*tenant/);
    const silently = async (each) => (await visitor.authorize(each, { prompt: 'none' })).result;
    expect((await silently(client)).error).toBe('consent_required');
    expect(await silently(global)).toHaveProperty('code');
    expect((await server.token(client, await visitor.code(client, user))).status).toBe(200);
    expect(await silently(client)).toHaveProperty('code');

    // As release 0.1 stored it.
    await changeRecord(
      server.store,
      'consents',
      `${user.subjectId}/${client.clientId}`,
      ({ tenant, ...rest }) => rest,
    );
    expect((await silently(client)).error).toBe('consent_required');
  });

  test("a token through the old tenant's client no longer opens the admin API", async () => {
    const client = await server.createClient({ tenant: 'north', audiences: ['authority'] });
    const user = await server.createUser({ tenant: 'north' });
    const call = server.as(await tokenOf(client, user));
    await move(user);
    expect((await call('GET', '/me')).status).toBe(401);
  });
});

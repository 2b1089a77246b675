import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const scope = 'openid profile email offline_access a';

onBothStores('a scope that a role reserves', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const reserve = (...scopes) => server.admin('PUT', '/roles/keeper', { scopes });
  const person = (fields) => server.createUser({ email: 'ada@example.com', displayName: 'Ada', ...fields });
  const userinfo = ({ access_token }) => server.get('/userinfo', { authorization: `Bearer ${access_token}` });

  async function byCode(user, visitor = new Visitor(server)) {
    return visitor.tokens(await server.createClient(WEB_APP), user, { scope });
  }

  async function byDevice(user) {
    const [client, visitor] = [await server.createClient(WEB_APP), new Visitor(server)];
    const { user_code, device_code } = (await server.form('/device/authorize', client, { scope })).body;
    await visitor.open(`/device?user_code=${user_code}`);
    await visitor.signIn(user);
    await visitor.allow();
    const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
    return (await server.token(client, { grant_type, device_code })).body;
  }

  test.each([byCode, byDevice])('is left out, and has no effect for others (%o)', async (tokensOf) => {
    await reserve('email', 'profile', 'offline_access');
    const other = await tokensOf(await person());
    expect([other.scope, other.refresh_token]).toEqual(['a openid', undefined]);
    for (const { email, name } of [decodeJwt(other.id_token), (await userinfo(other)).body])
      expect([email, name]).toEqual([undefined, undefined]);
    const keeper = await tokensOf(await person({ roles: ['keeper'] }));
    expect(decodeJwt(keeper.id_token)).toMatchObject({ email: 'ada@example.com', name: 'Ada' });
    expect(keeper.refresh_token).toBeDefined();

    await reserve('openid');
    const anonymous = await tokensOf(await person());
    expect([anonymous.id_token, (await userinfo(anonymous)).status]).toEqual([undefined, 403]);
  });

  test('is refused in a password grant that names it', async () => {
    const [client, user] = [await server.createClient(), await person()];
    for (const reserved of ['openid', 'offline_access', 'email']) {
      await reserve(reserved);
      expect((await server.signIn(client, user, { scope })).body.error).toBe('invalid_scope');
    }
  });

  test('stops having effect through tokens from before', async () => {
    await reserve();
    const client = await server.createClient();
    const { body: first } = await server.signIn(client, await person(), { scope });
    await reserve('offline_access', 'email');
    expect(Object.keys((await userinfo(first)).body).sort()).toEqual([
      'name',
      'preferred_username',
      'sub',
      'updated_at',
    ]);
    for (const narrowed of [{}, { scope: 'a' }])
      expect((await server.refresh(client, first.refresh_token, narrowed)).body.error).toBe('invalid_grant');
    await reserve('email');
    const { body: second } = await server.refresh(client, first.refresh_token);
    expect(decodeJwt(second.id_token)).not.toHaveProperty('email');
    await reserve('openid');
    expect((await userinfo(second)).status).toBe(403);
  });

  test('does not let a token outlast its session, if it is offline_access', async () => {
    await reserve('offline_access');
    const visitor = new Visitor(server);
    const { access_token, id_token } = await byCode(await person(), visitor);
    await visitor.open(`/logout?id_token_hint=${id_token}`);
    expect(await server.isActive(await server.createClient(), access_token)).toBe(false);
  });

  test('is never openid or offline_access by a bare *', async () => {
    await reserve('*');
    expect((await byCode(await person())).scope).toBe('offline_access openid');
  });
});

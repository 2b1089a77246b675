import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const SCOPES = ['openid', 'profile', 'email', 'phone', 'address'];
const ADA = {
  displayName: 'Ada',
  email: 'ada@example.com',
  phoneNumber: '+44 20 7946 0000',
  address: { locality: 'London' },
  attributes: { given_name: 'Augusta', family_name: 'King', salary: '1' },
};
const ABOUT_THE_TOKEN = 'iss sub aud iat exp auth_time acr amr sid at_hash'.split(' ');

const personal = (claims) =>
  Object.fromEntries(Object.entries(claims).filter(([name]) => !ABOUT_THE_TOKEN.includes(name)));
const asking = (names = []) => Object.fromEntries(names.map((name) => [name, null]));

onBothStores('claims that a client asks for by name', (driver) => {
  let server, ada;
  shareServer(driver, {}, async (running) => {
    server = running;
    ada = await server.createUser(ADA);
  });

  async function signIn({ idToken, userinfo, scope = 'openid offline_access', user = ada }, fields) {
    const client = await server.createClient({ ...WEB_APP, allowedScopes: SCOPES, ...fields });
    const claims = JSON.stringify({ id_token: asking(idToken), userinfo: asking(userinfo) });
    return { client, tokens: await new Visitor(server).tokens(client, user, { scope, claims }) };
  }
  const atUserinfo = async ({ access_token }) =>
    personal((await server.get('/userinfo', { authorization: `Bearer ${access_token}` })).body);
  const released = async (tokens) => [personal(decodeJwt(tokens.id_token)), await atUserinfo(tokens)];
  const refresh = async (client, { refresh_token }, fields) =>
    (await server.refresh(client, refresh_token, fields)).body;

  test('come singly, only where they were asked for, and through every refresh', async () => {
    const { client, tokens } = await signIn({
      idToken: ['email', 'given_name'],
      userinfo: ['name', 'phone_number', 'address', 'salary'],
    });
    const second = await refresh(client, tokens);
    for (const each of [tokens, second, await refresh(client, second)]) {
      expect(await released(each)).toEqual([
        { email: ADA.email, given_name: 'Augusta' },
        { name: 'Ada', phone_number: ADA.phoneNumber, address: ADA.address },
      ]);
      expect(decodeJwt(each.access_token).scope).toBe('offline_access openid');
      expect(JSON.stringify(decodeJwt(each.access_token))).not.toMatch(/email|phone_number/);
    }
  });

  test('add to what the scopes release', async () => {
    const { tokens } = await signIn({ scope: 'openid email', userinfo: ['family_name'] });
    expect(await released(tokens)).toEqual([{ email: ADA.email }, { email: ADA.email, family_name: 'King' }]);
  });

  test('never come from a scope that the client did not have at sign-in', async () => {
    const names = ['email', 'name'];
    const { client, tokens } = await signIn(
      { idToken: names, userinfo: names },
      { allowedScopes: ['openid', 'profile'] },
    );
    expect(await released(tokens)).toEqual([{ name: 'Ada' }, { name: 'Ada' }]);
    await server.admin('PATCH', `/clients/${client.clientId}`, { allowedScopes: SCOPES });
    expect(await released(await refresh(client, tokens))).toEqual([{ name: 'Ada' }, { name: 'Ada' }]);
  });

  test('stop when the client loses their scope', async () => {
    const names = ['email', 'name'];
    const { client, tokens } = await signIn({ idToken: names, userinfo: names });
    await server.admin('PATCH', `/clients/${client.clientId}`, { allowedScopes: ['openid', 'profile'] });
    expect(await atUserinfo(tokens)).toEqual({ name: 'Ada' });
    expect(await released(await refresh(client, tokens))).toEqual([{ name: 'Ada' }, { name: 'Ada' }]);
  });

  test('stop when policy denies the user their scope', async ({ onTestFinished }) => {
    const names = { idToken: ['phone_number'], userinfo: ['phone_number'] };
    const { client, tokens } = await signIn(names);
    await server.admin('PUT', '/roles/on-call', { scopes: ['phone'] });
    onTestFinished(() => server.admin('PUT', '/roles/on-call', { scopes: [] }));
    expect(await atUserinfo(tokens)).toEqual({});
    expect(await released(await refresh(client, tokens))).toEqual([{}, {}]);
    expect(await released((await signIn({ ...names, scope: 'openid phone' })).tokens)).toEqual([{}, {}]);

    const user = await server.createUser({ ...ADA, roles: ['on-call'] });
    const phone = { phone_number: ADA.phoneNumber };
    expect(await released((await signIn({ ...names, user })).tokens)).toEqual([phone, phone]);
  });

  test('go with their scope when a refresh gives it up, and are back at the next', async () => {
    const names = ['email', 'name'];
    const scope = 'openid email offline_access';
    const { client, tokens } = await signIn({ scope, idToken: names, userinfo: names });
    const narrow = await refresh(client, tokens, { scope: 'openid' });
    expect(await released(narrow)).toEqual([{ name: 'Ada' }, { name: 'Ada' }]);
    const both = { name: 'Ada', email: ADA.email };
    const whole = await refresh(client, narrow);
    expect(await released(whole)).toEqual([both, both]);
    expect((await refresh(client, whole, { scope: 'openid profile' })).error).toBe('invalid_scope');
  });

  test('do not pass through a token exchange', async () => {
    const allowedGrantTypes = [...WEB_APP.allowedGrantTypes, 'token_exchange'];
    const { client, tokens } = await signIn(
      { scope: 'openid phone', userinfo: ['email'] },
      { allowedGrantTypes },
    );
    const { status, body } = await server.token(client, {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token: tokens.access_token,
      subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
    });
    expect(status).toBe(200);
    expect(await atUserinfo(tokens)).toHaveProperty('email');
    expect(await atUserinfo(body)).not.toHaveProperty('email');
  });
});

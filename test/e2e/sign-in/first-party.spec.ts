import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { newHolder } from '../../support/proofs.ts';
import { changeRecord } from '../../support/records.ts';
import { onBothStores } from '../../support/stores.ts';
import { CALLBACK, Visitor, WEB_APP } from '../../support/visitor.ts';

const MANAGER = ['clients:write', 'users:write'];
const NORTH = { tenants: ['north'] };
const template = { ...WEB_APP, allowedScopes: ['openid', 'a'], firstParty: true };

onBothStores('consent to a client', (driver) => {
  let server;
  const browsers = {};
  shareServer(driver, {}, (running) => (server = running));
  beforeAll(async () => {
    const people = {
      admin: { roles: ['admin'] },
      plain: {},
      northern: { tenant: 'north' },
      northernAdmin: { tenant: 'north', roles: ['admin'] },
    };
    for (const [name, fields] of Object.entries(people)) {
      browsers[name] = new Visitor(server);
      await browsers[name].open('/account');
      await browsers[name].signIn(await server.createUser(fields));
    }
  });

  const madeBy = async (call, fields) =>
    (await call('POST', '/clients', { clientId: randomUUID(), ...template, ...fields })).body;

  /** Those whose browser hands the client a code with no page shown. */
  async function unasked(client, params) {
    const names = [];
    for (const [name, browser] of Object.entries(browsers)) {
      const silent = (await browser.authorize(client, { prompt: 'none', ...params })).result;
      const { result, title } = await browser.authorize(client, params);
      if (result?.code) names.push(name);
      else expect([title, silent.error]).toEqual([expect.stringMatching(/^Allow/), 'consent_required']);
    }
    return names;
  }

  test('is skipped only for users whom its maker could manage', async () => {
    for (const [permissions, fields, names] of [
      [['admin'], {}, Object.keys(browsers)],
      [['admin'], NORTH, ['northern', 'northernAdmin']],
      [MANAGER, {}, ['plain', 'northern']],
      [MANAGER, NORTH, ['northern']],
      [['clients:write'], {}, []],
      [['clients:write'], NORTH, []],
    ]) {
      const client = await madeBy(await server.withKey(permissions, fields));
      expect(await unasked(client), JSON.stringify([permissions, fields])).toEqual(names);
      expect((await server.admin('GET', `/clients/${client.clientId}`)).body).not.toHaveProperty('makers');
    }
  });

  test('goes by the maker of an invite, and the caller of a manifest', async () => {
    const call = await server.withKey(MANAGER);
    const { token } = (await call('POST', '/invites', { kind: 'client', template })).body;
    expect((await server.admin('GET', '/invites')).text).not.toContain('inviter');
    const { client_id } = (await server.as(token)('POST', '/register', {})).body;
    await call('POST', '/apply', { clients: [{ clientId: 'applied', ...template }] });
    for (const clientId of [client_id, 'applied'])
      expect(await unasked({ clientId })).toEqual(['plain', 'northern']);
  });

  test("is asked once a lesser caller has had a hand in an administrator's client", async () => {
    const call = await server.withKey(MANAGER);
    for (const [method, ending, body, fields] of [
      ['PATCH', '', { redirectUris: [CALLBACK, 'https://other.example/cb'] }],
      ['PATCH', '', { jwks: { keys: [(await newHolder()).jwk] } }],
      ['PATCH', '', { firstParty: true }, { firstParty: false }],
      ['POST', '/secrets', {}],
    ]) {
      const client = await server.createClient({ ...template, ...fields });
      await call(method, `/clients/${client.clientId}${ending}`, body);
      await server.admin('PATCH', `/clients/${client.clientId}`, {
        allowedScopes: ['openid'],
        firstParty: true,
      });
      expect(await unasked(client), JSON.stringify(body)).toEqual(['plain', 'northern']);
    }
    const renamed = await server.createClient(template);
    await call('PATCH', `/clients/${renamed.clientId}`, { displayName: 'Wiki', redirectUris: [CALLBACK] });
    expect(await unasked(renamed)).toEqual(Object.keys(browsers));
  });

  test('is still skipped after a narrowing, and again once an admin has adopted the client', async () => {
    const [client, key] = [await server.createClient(template), await server.createKey(['clients:write'])];
    const [call, path] = [server.as(key.apiKey), `/clients/${client.clientId}`];
    await call('PATCH', path, { allowedScopes: ['openid'] });
    expect(await unasked(client)).toEqual(Object.keys(browsers));

    await call('PATCH', path, { allowedScopes: ['openid', 'a'] });
    expect((await server.admin('GET', path)).body.consentLimitedBy).toEqual([`api-key:${key.id}`]);
    expect((await browsers.admin.open(`/console${path}`)).text).toContain(`api-key:${key.id}`);
    expect([(await call('POST', `${path}/adopt`)).status, await unasked(client)]).toEqual([403, []]);
    await server.admin('POST', `${path}/secrets`, {});
    expect((await server.admin('POST', `${path}/adopt`)).body.detail).toContain('an older secret');
    await server.admin('DELETE', `${path}/secrets/${client.secrets[0].secretId}`);
    expect(await server.cli(['clients', 'adopt', client.clientId])).toMatchObject({ code: 0, stderr: '' });
    expect(await unasked(client)).toEqual(Object.keys(browsers));
  });

  test('is asked of everybody once the makers are too many to keep', async () => {
    const client = await server.createClient(template);
    for (let count = 0; count <= 50; count++)
      await (
        await server.withKey(MANAGER)
      )('POST', `/clients/${client.clientId}/secrets`, { retireOldAfter: 0 });
    expect(await unasked(client)).toEqual([]);
  });

  test('does not pass to a new maker who could not manage the user, nor to a namesake', async () => {
    const { clientId } = await server.createClient({ ...template, firstParty: false });
    for (const name of ['admin', 'plain']) await browsers[name].code({ clientId }, {}, { scope: 'openid a' });
    const call = await server.withKey(MANAGER);
    await call('POST', `/clients/${clientId}/secrets`, {});
    expect(await unasked({ clientId })).toEqual(['plain']);
    await browsers.admin.code({ clientId });
    await call('POST', `/clients/${clientId}/secrets`, {});
    expect([await unasked({ clientId }), await unasked({ clientId }, { scope: 'a' })]).toEqual([
      ['admin', 'plain'],
      ['plain'],
    ]);
    await server.admin('DELETE', `/clients/${clientId}`);
    await server.createClient({ ...template, clientId, firstParty: false, displayName: 'Namesake' });
    expect(await unasked({ clientId })).toEqual([]);
    expect((await browsers.plain.open('/account')).text).not.toContain('Namesake');
  });

  test("for a device is void if the client changes hands before the device's next poll", async () => {
    const client = await server.createClient(template);
    const { user_code, device_code } = (await server.form('/device/authorize', client)).body;
    await browsers.admin.open(`/device?user_code=${user_code}`);
    await browsers.admin.allow();
    await (
      await server.withKey(MANAGER)
    )('POST', `/clients/${client.clientId}/secrets`, {});
    const grant_type = 'urn:ietf:params:oauth:grant-type:device_code';
    expect(await server.reasonOf(await server.token(client, { grant_type, device_code }))).toContain(
      'changed hands',
    );
  });

  test('with no maker on record is skipped only within its tenant, and for no operator', async () => {
    const [global, northern] = [
      await server.createClient(template),
      await server.createClient({ ...template, tenant: 'north' }),
    ];
    for (const { clientId } of [global, northern])
      await changeRecord(server.store, 'clients', clientId, ({ makers, ...client }) => client);
    expect(await unasked(global)).toEqual(['plain', 'northern']);
    expect(await unasked(northern)).toEqual(['northern']);
    await server.admin('PATCH', `/clients/${northern.clientId}`, { tenant: null });
    expect(await unasked(northern)).toEqual(['northern']);
  });
});

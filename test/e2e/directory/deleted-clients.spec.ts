import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, shareServer, started } from '../../support/authority.ts';
import { changeRecord } from '../../support/records.ts';
import { onBothStores } from '../../support/stores.ts';

const template = { allowedGrantTypes: ['client_credentials'], allowedScopes: ['a', 'b', 'c'] };

async function claimsOf(server, client) {
  const { roles, scope } = decodeJwt(await server.accessToken(client));
  return { roles, scope };
}

async function remade(server, clientId, fields) {
  expect((await server.admin('DELETE', `/clients/${clientId}`)).status).toBe(204);
  return server.createClient({ ...template, clientId, ...fields });
}

onBothStores('a client that is deleted and made again', (driver) => {
  let server;
  const settings = {
    authorization: { provider: 'casbin' },
    approvals: { tiers: [{ action: '*', risk: 'low' }] },
  };
  shareServer(driver, settings, (running) => (server = running));
  const join = (role, member) => server.admin('POST', `/roles/${role}/members`, { member });

  test('has none of its roles, also through an older invite, and can be given them again', async () => {
    const { token } = await server.created('/invites', {
      kind: 'client',
      template: { ...template, clientId: 'robot' },
    });
    const manifest = {
      roles: [{ role: 'viewer', members: ['robot'] }],
      clients: [{ ...template, clientId: 'robot' }],
    };
    const applied = async () => ({
      clientId: 'robot',
      clientSecret: (await server.admin('POST', '/apply', manifest)).body.changes.at(-1).clientSecret,
    });
    expect((await claimsOf(server, await applied())).roles).toEqual(['viewer']);
    await server.admin('DELETE', '/clients/robot');
    expect((await server.admin('GET', '/roles/viewer')).text).not.toContain('robot');
    const { client_secret } = (await server.as(token)('POST', '/register', {})).body;
    expect(
      (await claimsOf(server, { clientId: 'robot', clientSecret: client_secret })).roles,
    ).toBeUndefined();
    await server.admin('DELETE', '/clients/robot');
    expect((await claimsOf(server, await applied())).roles).toEqual(['viewer']);
  });

  test("is not made by an invite once its id is given more than the invite's maker held", async () => {
    const call = await server.withKey(['clients:write']);
    const { token } = (
      await call('POST', '/invites', { kind: 'client', template: { ...template, clientId: 'planned' } })
    ).body;
    await join('admin', 'planned');
    expect((await server.as(token)('POST', '/register', {})).status).toBe(403);
    expect((await server.admin('GET', '/clients/planned')).status).toBe(404);
  });

  test('loses what rules allowed or spared it, and keeps what they denied it', async () => {
    const allowedScopes = ['named', 'listed', 'spared', 'denied', 'given', 'barred', 'open'];
    const rule = (id, fields) => ({ id, subject: '*', resource: 'scope', action: id, ...fields });
    const when = (operator, ...values) => ({ conditions: [{ attribute: 'id', operator, values }] });
    await server.admin('POST', '/apply', {
      roles: [
        { role: 'reserve', scopes: ['named', 'listed', 'open'] },
        { role: 'mixed', scopes: ['given'], members: ['bot'] },
      ],
      policies: [
        rule('named', { subject: 'bot' }),
        rule('listed', when('in', 'bot', 'other')),
        rule('spared', { effect: 'deny', ...when('notIn', 'bot') }),
        rule('denied', { effect: 'deny', subject: 'bot' }),
        rule('barred', { effect: 'deny', subject: 'role:mixed' }),
        rule('open'),
      ],
    });
    const make = (clientId) => server.createClient({ allowedScopes, clientId });
    const [first, other] = [await make('bot'), await make('other'), await make('*')];
    expect((await claimsOf(server, first)).scope).toBe('given listed named open spared');
    await server.admin('DELETE', '/clients/*');
    const second = await remade(server, 'bot', { allowedScopes });
    expect(await claimsOf(server, second)).toEqual({ scope: 'open' });
    expect((await claimsOf(server, other)).scope).toBe('barred denied listed open');

    const role = (await server.admin('PUT', '/roles/mixed', { scopes: ['given'], members: [] })).body;
    expect(role.formerMembers).toEqual(['bot']);
    await server.admin('DELETE', '/roles/mixed/members/bot');
    expect((await claimsOf(server, second)).scope).toBe('barred open');
  });

  test('is no source of exchanges, and neither reads nor fetches an earlier challenge', async () => {
    const audiences = ['authority', 'api'];
    const first = await server.createClient({ audiences });
    const { clientId } = await server.createClient({ exchangeFrom: [first.clientId, 'another'] });
    const as = async (client) => server.as(await server.accessToken(client, { audience: 'authority' }));
    const legal_basis = { basis: 'contract', accountable_party: { type: 'organization', id: 'example' } };
    const { challenge_id } = (
      await (
        await as(first)
      )('POST', '/challenges', { action: 'act', audience: 'api', legal_basis })
    ).body;
    const call = await as(await remade(server, first.clientId, { audiences }));
    expect((await server.admin('GET', `/clients/${clientId}`)).body.exchangeFrom).toEqual(['another']);
    expect([
      (await call('GET', `/challenges/${challenge_id}`)).status,
      (await call('POST', `/challenges/${challenge_id}/token`)).status,
    ]).toEqual([403, 409]);
  });

  test("under a plugin gets nothing from its former role, and stays under that role's denial @slow", async () => {
    const judged = await configured(driver, {
      authorization: { provider: 'judge' },
      plugins: { judge: { module: './judge.mjs' } },
    });
    judged.write(
      'judge.mjs',
      `export default { sdkVersion: 1, capabilities: ['authorization'], create: () => ({
        decide: async ({ subject, action }) => ({ allowed: action === 'c' || subject.roles.includes('mixed') === (action === 'a') }),
      }) };`,
    );
    await judged.start();
    await judged.admin('PUT', '/roles/mixed', { members: ['bot'] });
    expect((await claimsOf(judged, await judged.createClient({ ...template, clientId: 'bot' }))).scope).toBe(
      'a c',
    );
    expect(await claimsOf(judged, await remade(judged, 'bot'))).toEqual({ scope: 'c' });
  });

  test('has nothing that an earlier release left behind @slow', async () => {
    const old = await started(driver);
    for (const clientId of ['gone', 'disabled']) {
      await old.createClient({ clientId });
      await old.admin('PATCH', `/clients/${clientId}`, { enabled: false });
    }
    const members = ['gone', 'disabled', 'planned'];
    await old.admin('PUT', '/roles/staff', { members });
    await old.createClient({ clientId: 'gateway', exchangeFrom: members });
    await old.stop();
    await changeRecord(old.store, 'clients', 'gone', () => undefined);
    await changeRecord(old.store, 'meta', 'deleted-clients-swept', () => undefined);
    await old.start();
    const membersNow = async () => (await old.admin('GET', '/roles/staff')).body.members;
    expect([await membersNow(), (await old.admin('GET', '/clients/gateway')).body.exchangeFrom]).toEqual([
      members.slice(1),
      members.slice(1),
    ]);
    await old.admin('PUT', '/roles/staff', { members });
    await old.restart();
    expect(await membersNow()).toEqual(members);
  });
});

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { openStore } from '#platform/storage';
import { PASSWORD, shareServer, started, tally, times } from '../../support/authority.ts';
import { jti } from '../../support/bundles.ts';
import { ask, basisOf, newAgent, tiers } from '../../support/challenges.ts';
import { verdict, verifierOf } from '../../support/keys.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor } from '../../support/visitor.ts';

const newName = () => `user-${randomUUID()}`;

/** The steps of an insider, on one server. */
async function stage(server) {
  await server.admin('PUT', '/roles/approver', { permissions: ['approvals:read', 'approvals:write'] });
  const [agent, desk] = [await newAgent(server), await server.createClient({ audiences: ['authority'] })];
  const signedIn = async (user) => {
    const call = server.as((await server.signIn(desk, user)).body.access_token);
    return { ...user, call };
  };
  const done = async ({ call }, ...request) => {
    const { status, body } = await call(...request);
    expect(status, body?.detail).toBeLessThan(300);
    return body;
  };
  return {
    agent,
    done,
    signedIn,
    made: async (by, roles = ['approver']) =>
      signedIn(await done(by, 'POST', '/users', { username: newName(), password: PASSWORD, roles })),
    async invited({ token }) {
      const [visitor, username] = [new Visitor(server), newName()];
      await visitor.open(`/invite?token=${token}`);
      await visitor.submit({ username, password: PASSWORD, again: PASSWORD });
      return signedIn({ username });
    },
    async patched(by, user, changes) {
      await done(by, 'PATCH', `/users/${user.subjectId}`, changes);
      return signedIn({ ...user, ...changes });
    },
    /** What the second of them is told, in each order. */
    async together(one, other) {
      const told = [];
      for (const [first, second] of [
        [one, other],
        [other, one],
      ]) {
        const challenge = await ask(agent, 'pay.large');
        expect((await challenge.approve(first)).status).toBe(200);
        const { status, body } = await challenge.approve(second);
        expect((await challenge.fetch()).status).toBe(status === 200 ? 200 : 409);
        told.push(status === 200 ? body.status : `${status} ${body.detail}`);
      }
      return told;
    },
  };
}

const APART = ['approved', 'approved'];
const one = (cause) =>
  Array(2).fill(expect.stringMatching(new RegExp(`^403 .*count as one person until .*${cause}`)));

onBothStores('dual control', (driver) => {
  let server, agent, done, signedIn, made, invited, patched, together;
  const operator = () => server.operator(['operator']);
  const invite = (by, maxUses) =>
    done(by, 'POST', '/invites', { kind: 'user', template: { roles: ['approver'] }, maxUses });
  shareServer(driver, { approvals: { tiers } }, (running) => (server = running));
  beforeAll(async () => {
    ({ agent, done, signedIn, made, invited, patched, together } = await stage(server));
  });

  test.each([
    ['made', (by) => made(by)],
    ['made invite:', async (by) => invited(await invite(by))],
    ['set the password of', async (by) => patched(by, await operator(), { password: `new ${PASSWORD}` })],
    [
      'removed the second factor of',
      async (by) => patched(by, await operator(), { resetSecondFactor: true }),
    ],
    ['let', async (by) => patched(by, await server.createUser(), { roles: ['approver'] })],
  ])('an operator is one with an account where they %s', async (deed, takeOver) => {
    const insider = await operator();
    const puppet = await takeOver(insider);
    expect(await together(insider, puppet)).toEqual(one(`${insider.username} ${deed}`));
    expect(await together(await operator(), puppet)).toEqual(APART);
  });

  test('other changes to an account tie nobody, and an admin’s later change unties nobody', async () => {
    const [insider, admin] = [await operator(), await server.operator(['admin'])];
    const changes = { displayName: 'Renamed', unlock: true, roles: ['operator', 'viewer'] };
    expect(await together(insider, await patched(insider, await operator(), changes))).toEqual(APART);
    const puppet = await patched(admin, await made(insider, []), { roles: ['approver'] });
    expect(await together(insider, puppet)).toEqual(one('made'));
  });

  test('a change that is refused ties nobody', async () => {
    const [insider, colleague] = [await operator(), await operator()];
    expect((await insider.call('PATCH', `/users/${colleague.subjectId}`, { password: 'short' })).status).toBe(
      400,
    );
    expect(await together(insider, colleague)).toEqual(APART);

    const [user, roles] = [await server.createUser(), ['approver']];
    const refused = await insider.call('PATCH', `/users/${user.subjectId}`, { roles, password: 'short' });
    expect(refused.status).toBe(400);
    await server.admin('PATCH', `/users/${user.subjectId}`, { roles });
    expect(await together(insider, await signedIn(user))).toEqual(APART);
  });

  test('a client named like the bootstrap key ties nobody', async () => {
    const tenant = { call: await server.withKey(['clients:write'], { tenants: ['north'] }) };
    await done(tenant, 'POST', '/clients', { clientId: 'bootstrap key', allowedGrantTypes: [] });
    const admin = { call: await server.withKey(['admin']) };
    expect(await together(await made(admin), await made(admin))).toEqual(APART);
  });

  test('through any chain, and with each other', async () => {
    const insider = await operator();
    const child = await made(insider, ['operator']);
    const [grandchild, sibling] = [await invited(await invite(child)), await made(insider)];
    expect(await together(insider, grandchild)).toEqual(one(`${insider.username} made`));
    expect(await together(sibling, grandchild)).toEqual(one(`${insider.username} made`));
    const twice = await invite(insider, 2);
    expect(await together(await invited(twice), await invited(twice))).toEqual(one('made invite:'));
  });

  test('through keys that are nobody’s, also those of the first release', async () => {
    const permissions = ['users:write', 'api-keys:write', 'approvals:read', 'approvals:write'];
    await server.admin('PUT', '/roles/keymaker', { permissions });
    const insider = await server.operator(['keymaker']);
    const keyFrom = async (...request) => {
      const { id, apiKey } = await done(...request);
      return { id, call: server.as(apiKey) };
    };
    const wanted = { name: 'k', permissions, personal: false };
    const key = await keyFrom(insider, 'POST', '/api-keys', wanted);
    expect(await together(insider, await made(await keyFrom(key, 'POST', '/api-keys', wanted)))).toEqual(
      one('made api-key:'),
    );

    const rotated = await keyFrom(
      insider,
      'POST',
      `/api-keys/${(await server.createKey(permissions)).id}/rotate`,
      {},
    );
    expect(await together(insider, await made(rotated))).toEqual(one('changed api-key:'));
    const script = { call: await server.withKey(permissions) };
    expect(await together(await made(script), await made(script))).toEqual(one('api-key:'));

    const store = await openStore(server.store);
    const links = store.collection('policies');
    for await (const { id } of links.all(`custody/"api-key:${key.id}"`)) await links.delete(id);
    await store.close();
    expect(await together(insider, await made(key))).toEqual(one('made api-key:'));
  });

  test('by a role’s members or its definition', async () => {
    await server.admin('PUT', '/roles/steward', {
      permissions: ['policies:write', 'approvals:read', 'approvals:write'],
    });
    const insider = await server.operator(['steward']);
    const [member, clerk] = [await signedIn(await server.createUser()), await server.operator(['clerk'])];
    await done(insider, 'POST', '/roles/approver/members', { member: member.subjectId });
    await done(insider, 'PUT', '/roles/clerk', { permissions: ['approvals:write'] });
    expect(await together(insider, member)).toEqual(one(`let ${member.username} approve`));
    expect(await together(insider, clerk)).toEqual(one('let role:clerk approve'));
    await done(insider, 'POST', '/roles/approver/members', { member: 'role:intern' });
    expect(await together(insider, await server.operator(['intern']))).toEqual(
      one('let role:intern approve'),
    );
    expect(await together(insider, await server.operator(['intern', 'clerk', 'operator']))).toEqual(APART);
  });

  test('accounts that an admin or the bootstrap key set up count apart from each other, though not from that admin', async () => {
    const admin = await server.operator(['admin']);
    const twice = await invite(admin, 2);
    const [first, second, third] = [await made(admin), await invited(twice), await invited(twice)];
    const byKey = await made({ call: await server.withKey(['admin']) });
    for (const pair of [
      [first, second],
      [second, third],
      [first, byKey],
      [admin, byKey],
    ])
      expect(await together(...pair)).toEqual(APART);
    expect(await together(admin, first)).toEqual(one(`${admin.username} made`));
    expect((await (await ask(agent, 'pay.small')).approve(first)).body.status).toBe('approved');
  });

  test('likewise for the requester, a client that it had made, and the accountable party', async () => {
    const insider = await operator();
    const puppet = await made(insider);
    const app = await server.createClient({ audiences: ['authority', 'api'] });
    const through = async (user) => ({
      call: server.as((await server.signIn(app, user, { audience: 'authority' })).body.access_token),
    });
    const own = await done(insider, 'POST', '/clients', {
      clientId: 'own',
      allowedGrantTypes: ['client_credentials'],
    });
    await server.admin('PATCH', '/clients/own', { audiences: ['authority', 'api'] });
    const machine = { call: server.as(await server.accessToken(own, { audience: 'authority' })) };
    for (const [challenge, approver, other] of [
      [await ask(await through(puppet), 'pay.small'), insider, 'the requester'],
      [await ask(await through(insider), 'pay.small'), puppet, 'the requester'],
      [await ask(machine, 'pay.small'), insider, 'the requester'],
      [
        await ask(agent, 'pay.small', { legal_basis: basisOf(insider.username) }),
        puppet,
        'the accountable party',
      ],
    ]) {
      const refused = await challenge.approve(approver);
      expect([refused.status, await server.reasonOf(refused)]).toEqual([
        403,
        expect.stringContaining(`and ${other} count as one`),
      ]);
      expect((await challenge.approve(await operator())).body.status).toBe('approved');
    }
  });

  test('the accountable party cannot approve under another e-mail address, nor through an account made meanwhile', async () => {
    const email = `${newName()}@example.com`;
    const insider = await server.operator(['operator'], { email });
    await done(insider, 'PATCH', `/users/${insider.subjectId}`, { email: `other-${email}` });
    const challenge = await ask(agent, 'pay.small', { legal_basis: basisOf(email.toUpperCase()) });
    for (const approver of [insider, await made(insider)])
      expect((await challenge.approve(approver)).body.detail).toContain('named by a former e-mail address');
    expect(await together(insider, await operator())).toEqual(APART);
  });

  test('the accountable party is known by any spelling of their username that would sign them in', async () => {
    const party = await server.operator(['operator'], { username: '\u01f0an de vries' });
    const challenge = await ask(agent, 'pay.small', { legal_basis: basisOf('J\u030can  de Vries') });
    expect((await challenge.approve(party)).body.detail).toContain('nor the accountable party may approve');
  });

  test('nobody but an admin piles up former addresses on a colleague', async () => {
    const [insider, colleague] = [
      await operator(),
      await server.operator(['operator'], { email: 'a@example.com' }),
    ];
    const [path, answers] = [`/users/${colleague.subjectId}`, []];
    while (answers.length < 22)
      answers.push(await insider.call('PATCH', path, { email: `${newName()}@example.com` }));
    expect(tally(answers)).toEqual({ 200: 20, 409: 2 });
    expect((await server.admin('PATCH', path, { email: 'a@example.com' })).status).toBe(200);
    expect(await together(insider, colleague)).toEqual(APART);
  });

  test('an agent that held an admin’s token cannot make its own approver', async () => {
    const admin = await server.operator(['admin']);
    const held = server.as((await server.signIn(agent, admin, { audience: 'authority' })).body.access_token);
    const { body } = await (await ask(agent, 'pay.small')).approve(await made({ call: held }));
    expect(body.detail).toContain('the requester count as one');
  });

  test('one of 50 calls counts, when a person and their account approve at once on two replicas @slow', async () => {
    const replicas = [server, await server.replica()];
    const insider = await operator();
    const tokens = [
      insider.token,
      (await server.signIn(insider.client, await made(insider))).body.access_token,
    ];
    const challenge = await ask(agent, 'pay.large');
    const answers = await times(50, (index) =>
      challenge.approve({ call: replicas[index % 2].as(tokens[Number(index < 25)]) }),
    );
    expect(tally(answers)).toEqual({ 200: 1, 403: 25, 409: 24 });
  });

  test('an approval lapses with the key, role, token or client that gave it, or a tie made since', async () => {
    await server.admin('PUT', '/roles/keyed', { permissions: ['api-keys:write', 'approvals:write'] });
    const withKey = async (user) => {
      const { id, apiKey } = await done(user, 'POST', '/api-keys', {
        name: 'k',
        permissions: ['approvals:write'],
      });
      return { ...user, own: user.call, keyId: id, call: server.as(apiKey) };
    };
    const patch = (changes) => (user) => server.admin('PATCH', `/users/${user.subjectId}`, changes);
    for (const [cause, takeAway, credential = (user) => user] of [
      ['API key', ({ keyId }) => server.admin('DELETE', `/api-keys/${keyId}`), withKey],
      ['API key', ({ own, keyId }) => own('POST', `/api-keys/${keyId}/rotate`, {}), withKey],
      ['approvals:write', patch({ roles: [] }), withKey],
      ['approvals:write', patch({ roles: ['viewer'] })],
      ['tenant', patch({ tenant: 'south' })],
      ['token', ({ token }) => server.revoke('token', jti(token))],
      ['client', ({ client }) => server.admin('PATCH', `/clients/${client.clientId}`, { enabled: false })],
    ]) {
      const approver = await credential(await server.operator(['keyed']));
      const challenge = await ask(agent, 'pay.small');
      expect((await challenge.approve(approver)).body.status).toBe('approved');
      await takeAway(approver);
      expect((await challenge.fetch()).body).toMatchObject({
        status: 409,
        detail: expect.stringContaining(cause),
      });
    }

    const [first, second, challenge] = [await operator(), await operator(), await ask(agent, 'pay.large')];
    for (const approver of [first, second]) await challenge.approve(approver);
    await patched(first, second, { resetSecondFactor: true });
    expect((await challenge.fetch()).body.detail).toContain('count as one');
  });

  test('an approval outlasts signing out, and shows nothing of its credential', async () => {
    const [approver, challenge] = [await operator(), await ask(agent, 'pay.small')];
    await challenge.approve(approver);
    await server.form('/revoke', approver.client, { token: approver.token });
    const { body } = await agent.call('GET', `/challenges/${challenge.challenge_id}`);
    expect(Object.keys(body.approvers[0])).toEqual(['approver_id', 'approver_name', 'approved_at']);
    expect((await challenge.fetch()).status).toBe(200);
  });

  test('its own client revokes an action token at /revoke', async () => {
    const { poa } = (await (await ask(agent, 'report.daily')).fetch()).body;
    expect((await server.form('/revoke', await server.createClient(), { token: poa })).body.error).toBe(
      'unauthorized_client',
    );
    expect((await server.form('/revoke', agent, { token: poa })).status).toBe(200);
    expect((await server.admin('GET', `/tokens/${jti(poa)}`)).body.status).toBe('revoked');
    expect(await verdict(verifierOf(server).verifyAction(poa, { action: 'report.daily' }))).toBe(
      'token_revoked',
    );
  });

  test('nothing that a requester writes steers the terminal or the page of an approver', async () => {
    const hostile = 'a\r\x1b[2K\u202e\u200b\x9b\u{e0041}b';
    const constraints = {
      [hostile]: hostile,
      'x=1 max_amount': 5,
      'm\u0430x_amount': 1,
      note: 'x max_amount=5',
    };
    const legal_basis = { ...basisOf(hostile), ref: hostile };
    const { challenge_id: id } = await ask(agent, 'pay.small', { constraints, legal_basis });
    const printed = async (...args) => (await server.cli(['approvals', ...args])).stdout;
    const visitor = new Visitor(server);
    await visitor.open('/console/approvals');
    const page = (await visitor.signIn(await operator())).text.replaceAll('&quot;', '"');
    const shown = [await printed('list'), await printed('get', id), page];
    const json = await printed('get', id, '--json');

    for (const text of [...shown, json, (await visitor.open('/console/audit?event=approval.ask')).text])
      expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Cf}]/u);
    for (const text of shown)
      for (const part of [
        '"a\\r\\u001b[2K\\u202e',
        '"x=1 max_amount"',
        '"m\\u0430x_amount"',
        '"x max_amount=5"',
      ])
        expect(text).toContain(part);
    expect(JSON.parse(json)).toMatchObject({ constraints, legal_basis });
  });

  test('a tie ends with approvals.independenceWindow, and holds again under a longer one @slow', async () => {
    const own = await started(driver, { approvals: { tiers, independenceWindow: 1 } });
    const [steps, insider] = [await stage(own), await own.operator(['operator'])];
    const puppet = await steps.made(insider);
    await sleep(1050);
    expect(await steps.together(insider, puppet)).toEqual(APART);
    await own.restart({ approvals: { independenceWindow: '1h' } });
    expect(await steps.together(insider, puppet)).toEqual(one('made'));
  });

  test('under casbin, a rule that lets somebody approve ties them to its author @slow', async () => {
    const own = await started(driver, { approvals: { tiers }, authorization: { provider: 'casbin' } });
    const steps = await stage(own);
    await own.admin('PUT', '/roles/steward', { permissions: ['policies:write', 'approvals:write'] });
    const [insider, friend] = [await own.operator(['steward']), await own.operator([])];
    await steps.done(insider, 'POST', '/policies', {
      subject: friend.subjectId,
      resource: 'approvals',
      action: 'write',
    });
    expect(await steps.together(insider, friend)).toEqual(one('approve'));

    const finance = [{ attribute: 'attributes.dept', values: ['finance'] }];
    const rule = { subject: '*', resource: 'approvals', action: 'write', conditions: finance };
    await steps.done(insider, 'POST', '/policies', rule);
    const accountant = await own.operator([], { attributes: { dept: 'finance' } });
    expect(await steps.together(insider, accountant)).toEqual(
      one(`let ${accountant.username} approve \\(policy `),
    );
    expect(await steps.together(insider, await own.operator(['operator']))).toEqual(APART);
  });

  describe('under casbin', () => {
    const approving = { subject: '*', resource: 'approvals', action: 'write' };
    const when = (attribute, values, operator) => ({ conditions: [{ attribute, values, operator }] });
    const denial = (id, fields) => ({ ...approving, id, effect: 'deny', ...fields });
    const kinds = (...values) => denial('kinds', when('attributes.kind', values));
    const depts = (id, ...values) => ({ ...approving, id, ...when('attributes.dept', values) });

    async function site(policies, roles = []) {
      const own = await started(driver, { approvals: { tiers }, authorization: { provider: 'casbin' } });
      const steps = await stage(own);
      const permissions = ['policies:write', 'users:write', 'approvals:read', 'approvals:write'];
      await steps.done({ call: (...request) => own.admin(...request) }, 'POST', '/apply', {
        roles: [{ role: 'steward', permissions }, ...roles.map((role) => ({ role }))],
        policies,
      });
      const insider = await own.operator(['steward', 'staff']);
      const change = (...request) => steps.done(insider, ...request);
      const put = ({ id, ...rule }) => change('PUT', `/policies/${id}`, rule);
      return { ...steps, own, insider, change, put };
    }

    test('a change of policy ties only those to whom it makes a difference @slow', async () => {
      const policies = [
        kinds('intern'),
        denial('guests', { subject: 'role:guest' }),
        depts('depts', 'finance'),
      ];
      const { own, insider, change, put, together } = await site(policies, ['newsletter']);
      const byRole = await own.operator(['approver']);
      const [byRule, newcomer] = await times(2, (index) =>
        own.operator([], { attributes: { dept: ['finance', 'sales'][index] } }),
      );
      const intern = await own.operator(['approver'], { attributes: { kind: 'intern' } });
      await own.admin('PUT', '/roles/newsletter', { members: [byRole.subjectId, byRule.subjectId] });

      await put(kinds('intern', 'temp'));
      await put(depts('legal', 'legal'));
      await put(depts('depts', 'finance', 'sales'));
      await change('DELETE', '/roles/newsletter');
      await put(kinds('temp'));
      for (const honest of [byRole, byRule]) expect(await together(insider, honest)).toEqual(APART);
      expect(await together(insider, newcomer)).toEqual(one('approve \\(policy depts\\)'));
      expect(await together(insider, intern)).toEqual(one('lifted a denial .*\\(policy kinds\\)'));
    });

    test('joining a role that spares a denial ties, as does leaving one that an allowance excludes @slow', async () => {
      const { own, insider, change, together } = await site(
        [
          denial('outsiders', when('roles', ['staff'], 'notIn')),
          { ...approving, id: 'settled', ...when('roles', ['probation'], 'notIn') },
        ],
        ['staff', 'probation'],
      );
      const [joiner, leaver] = [await own.operator(['approver']), await own.operator(['staff'])];
      await own.admin('POST', '/roles/probation/members', { member: leaver.subjectId });
      await change('POST', '/roles/staff/members', { member: joiner.subjectId });
      await change('DELETE', `/roles/probation/members/${leaver.subjectId}`);
      expect(await together(insider, joiner)).toEqual(one('lifted a denial'));
      await own.admin('POST', '/roles/probation/members', { member: 'role:temp' });
      await change('DELETE', '/roles/probation/members/role:temp');
      for (const freed of [leaver, await own.operator(['staff', 'temp'])])
        expect(await together(insider, freed)).toEqual(one('lifted a denial'));
    });

    test('widening a rule does not hide a change of members that meets its narrow form @slow', async () => {
      const rule = { ...approving, id: 'finance', subject: 'role:finance' };
      const { own, insider, change, put, together } = await site([rule], ['finance']);
      const friend = await own.operator([]);
      await put({ ...rule, subject: '*' });
      await change('POST', '/roles/finance/members', { member: friend.subjectId });
      await put(rule);
      expect(await together(insider, friend)).toEqual(one(`let ${friend.username} approve`));
    });

    test('a second change does not hide the one that let somebody approve', async () => {
      const policies = [kinds('intern'), denial('guests', { subject: 'role:guest' })];
      const { own, insider, change, together } = await site(policies, ['guest']);
      const intern = await own.operator(['approver'], { attributes: { kind: 'intern' } });
      const [guest, clerk] = [await own.operator(['approver']), await own.operator(['clerk'])];
      await own.admin('POST', '/roles/guest/members', { member: guest.subjectId });

      for (const { id } of policies) await change('DELETE', `/policies/${id}`);
      await change('PUT', '/roles/clerk', { permissions: ['approvals:write'] });
      await change('PATCH', `/users/${intern.subjectId}`, { attributes: {} });
      await change('DELETE', `/roles/guest/members/${guest.subjectId}`);
      await change('PATCH', `/users/${clerk.subjectId}`, { roles: ['approver'] });
      for (const helped of [intern, guest, clerk])
        expect(await together(insider, helped)).toEqual(one(helped.username));
    });
  });
});

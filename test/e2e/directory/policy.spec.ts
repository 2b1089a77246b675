import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, shareServer, started } from '../../support/authority.ts';
import { blockOf } from '../../support/docs.ts';
import { onBothStores } from '../../support/stores.ts';

const CASBIN = { authorization: { provider: 'casbin' } };

/** A server whose policy is a plugin with this source for `decide`. */
async function judgedBy(decide) {
  const server = await configured('sqlite', {
    authorization: { provider: 'judge' },
    plugins: { judge: { module: './judge.mjs' } },
  });
  server.write(
    'judge.mjs',
    `export default { sdkVersion: 1, capabilities: ['authorization'], create: () => ({ decide: ${decide} }) };`,
  );
  return server.start();
}

onBothStores('policy', (driver) => {
  let server;
  shareServer(driver, CASBIN, (running) => (server = running));
  const rule = async (id, fields) =>
    expect((await server.admin('PUT', `/policies/${id}`, fields)).status).toBe(200);

  test('reserves a scope for the roles that list it, through nested and circular roles, also on a refresh', async () => {
    const client = await server.createClient({ allowedScopes: ['a', 'ledger:write'] });
    const user = await server.createUser({ roles: ['clerk'] });
    await server.admin('PUT', '/roles/books', { scopes: ['ledger:*'] });
    const refused = await server.signIn(client, user, { scope: 'ledger:write' });
    expect([refused.body.error, await server.reasonOf(refused)]).toEqual([
      'invalid_scope',
      expect.stringContaining('one of the roles books'),
    ]);
    expect((await server.signIn(client, user)).body.scope).toBe('a');

    await server.admin('PUT', '/roles/finance', { members: ['role:clerk', 'role:books'] });
    await server.admin('POST', '/roles/books/members', { member: 'role:finance' });
    const { body } = await server.signIn(client, user, { scope: 'a ledger:write offline_access' });
    expect(decodeJwt(body.access_token).roles.sort()).toEqual(['books', 'clerk', 'finance']);
    await server.admin('DELETE', '/roles/books/members/role:finance');
    expect((await server.refresh(client, body.refresh_token)).body.scope).toBe('a offline_access');
  });

  test('decides admin calls by attributes, lets a denial win, explains, and is live on a replica within 2 s @slow', async () => {
    const replica = await server.replica();
    const [blue, red] = [
      await server.operator([], { attributes: { team: 'blue' } }),
      await server.operator([], { attributes: { team: 'red' } }),
    ];
    const read = ({ token }) => replica.as(token)('GET', '/signing/keys');
    expect((await read(blue)).status).toBe(403);
    await rule('blue', {
      subject: '*',
      resource: 'signing',
      action: 'read',
      conditions: [{ attribute: 'attributes.team', values: ['blue'] }],
    });
    await sleep(2000);
    expect([(await read(blue)).status, (await read(red)).status]).toEqual([200, 403]);

    await rule('not-you', { effect: 'deny', subject: blue.subjectId, resource: '*', action: '*' });
    const denied = await blue.call('GET', '/signing/keys');
    expect([denied.status, await server.reasonOf(denied)]).toEqual([
      403,
      expect.stringContaining('the policy not-you denies it'),
    ]);
    const explained = await server.cli(['policies', 'explain', blue.subjectId, 'signing', 'read', '--json']);
    expect(JSON.parse(explained.stdout)).toMatchObject({
      allowed: false,
      reasons: ['the policy not-you denies it'],
      provider: 'casbin',
    });
  });

  test('lets nobody shed a denial through a key, or reach a rule that depends on the request', async () => {
    await server.admin('PUT', '/roles/hired', { permissions: ['api-keys:write', 'users:write'] });
    const { call, subjectId } = await server.operator(['hired']);
    await rule('hired', { effect: 'deny', subject: 'role:hired', resource: 'scope', action: 'payroll' });
    expect(
      (await call('POST', '/api-keys', { name: 'k', permissions: ['users:write'], personal: false })).body
        .detail,
    ).toContain('scope:payroll');
    await server.admin('DELETE', '/policies/hired');
    await rule('wire', {
      subject: '*',
      resource: 'scope',
      action: 'wire',
      conditions: [
        { attribute: 'attributes.desk', values: ['fx'] },
        { attribute: 'context.clientId', values: ['app'] },
      ],
    });
    const move = async (desk) =>
      (await call('PATCH', `/users/${subjectId}`, { attributes: { desk } })).status;
    expect([await move('fx'), await move('post')]).toEqual([403, 200]);
  });

  test('judges each item of a list in the request', async () => {
    const hosts = (operator) => [{ attribute: 'context.hosts', operator, values: ['test'] }];
    await server.admin('PUT', '/roles/wiper', { actions: ['wipe'] });
    await rule('reboot', {
      effect: 'deny',
      subject: 'bot',
      resource: 'action',
      action: 'reboot',
      conditions: hosts('notIn'),
    });
    await rule('wipe', { subject: 'bot', resource: 'action', action: 'wipe', conditions: hosts('in') });
    for (const action of ['reboot', 'wipe']) {
      const allows = async (...hosts) =>
        (
          await server.admin('POST', '/policies/explain', {
            subject: { id: 'bot' },
            resource: 'action',
            action,
            context: { hosts },
          })
        ).body.allowed;
      expect([
        await allows('test'),
        await allows('test', 'prod'),
        await allows('prod'),
        await allows(),
      ]).toEqual([true, false, false, false]);
    }
  });

  test('lets a request exclude more than a rule demands', async () => {
    const conditions = [
      { attribute: 'context.constraints.exclude_fields', operator: 'notIn', values: ['ssn'] },
    ];
    await rule('dump', { effect: 'deny', subject: '*', resource: 'action', action: 'dump', conditions });
    const allows = async (...exclude_fields) =>
      (
        await server.admin('POST', '/policies/explain', {
          subject: {},
          resource: 'action',
          action: 'dump',
          context: { constraints: { exclude_fields } },
        })
      ).body.allowed;
    expect([await allows('ssn', 'dob'), await allows('dob')]).toEqual([true, false]);
  });

  test('treats a rule as data, never widens a key, and refuses a rule beyond its author', async () => {
    const code = '") || true || ("';
    await rule('code', { subject: code, resource: 'audit', action: 'read' });
    await rule('more-code', {
      subject: '*',
      resource: 'audit',
      action: 'read',
      conditions: [{ attribute: 'attributes.constructor', operator: 'matches', values: ['*', code] }],
    });
    expect((await (await server.operator([])).call('GET', '/audit')).status).toBe(403);
    const { id, apiKey } = await server.createKey(['policies:write']);
    await rule('wider', { subject: `api-key:${id}`, resource: 'audit', action: 'read' });
    const call = server.as(apiKey);
    expect((await call('GET', '/audit')).status).toBe(403);
    for (const [resource, action] of [
      ['audit', 'read'],
      ['*', '*'],
      ['scope', 'x*'],
    ])
      expect((await call('POST', '/policies', { subject: 'friend', resource, action })).status).toBe(403);
    expect((await call('DELETE', '/policies/wider')).status).toBe(403);
    expect(
      (await server.admin('POST', '/policies', { subject: '*', resource: 'clinets', action: 'read' })).body
        .detail,
    ).toContain('match no permission');
    expect((await server.admin('PUT', '/roles/viewer', { permissions: ['admin'] })).status).toBe(409);
  });
});

test('nobody joins a role that a conditional rule widens, or deletes a rule that binds them in some requests @slow', async () => {
  const server = await started('sqlite', CASBIN);
  await server.admin('PUT', '/roles/author', { permissions: ['policies:write'] });
  const { call, subjectId } = await server.operator(['author'], { attributes: { team: 'blue' } });
  const when = (attribute, value) => ({ conditions: [{ attribute, values: [value] }] });
  await server.admin('POST', '/apply', {
    roles: [
      { role: 'door' },
      { role: 'vault', members: ['role:door'] },
      { role: 'harmless' },
      { role: 'hr' },
    ],
    policies: [
      {
        id: 'hr',
        subject: '*',
        resource: 'users',
        action: 'read',
        conditions: [...when('roles', 'hr').conditions, ...when('attributes.team', 'blue').conditions],
      },
      {
        id: 'blue',
        subject: 'role:vault',
        resource: 'credentials',
        action: 'read',
        ...when('attributes.team', 'blue'),
      },
    ],
  });
  const join = async (role) => (await call('POST', `/roles/${role}/members`, { member: subjectId })).status;
  expect([await join('vault'), await join('door'), await join('hr'), await join('harmless')]).toEqual([
    403, 403, 403, 201,
  ]);
  await server.created('/policies', {
    id: 'no-bank',
    effect: 'deny',
    subject: subjectId,
    resource: 'action',
    action: 'pay',
    ...when('context.audience', 'bank'),
  });
  expect((await call('DELETE', '/policies/no-bank')).body.detail).toContain('Going round the policy no-bank');
});

test('an exchange is judged by the user’s present roles, provider and attributes, as a sign-in is', async () => {
  const server = await started('sqlite', CASBIN);
  const [front, user] = [
    await server.createClient(),
    await server.createUser({ roles: ['former'], attributes: { contract: 'external' } }),
  ];
  const back = await server.createClient({
    allowedGrantTypes: ['token_exchange'],
    exchangeFrom: [front.clientId],
  });
  const subject_token = (await server.signIn(front, user)).body.access_token;
  await server.admin('PATCH', `/users/${user.subjectId}`, { roles: [] });
  const deny = (action, condition) =>
    server.created('/policies', {
      effect: 'deny',
      subject: '*',
      resource: 'scope',
      action,
      conditions: [condition],
    });
  await deny('a', { attribute: 'attributes.contract', values: ['external'] });
  await deny('b', { attribute: 'provider', operator: 'notIn', values: ['standard'] });
  const { body } = await server.token(back, {
    grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
    subject_token,
    subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
  });
  expect(body.scope.split(' ').filter((scope) => scope.length === 1)).toEqual(['b']);
  expect(decodeJwt(body.access_token).roles).toBeUndefined();
});

test('under a plugin, nobody gives an attribute that they lack, or reaches a user of whom it says nothing @slow', async () => {
  const server = await judgedBy(
    `async ({ subject, resource }) => ({ allowed: resource === 'users' && !subject.tenant, undecided: Boolean(subject.tenant), reasons: [] })`,
  );
  const { call, subjectId } = await server.operator([], { attributes: { team: 'help' } });
  const patch = async (id, fields) => (await call('PATCH', `/users/${id}`, fields)).status;
  expect([
    await patch(subjectId, { displayName: 'Help' }),
    await patch(subjectId, { attributes: { team: 'finance' } }),
    await patch((await server.createUser({ tenant: 'silent' })).subjectId, { displayName: 'x' }),
  ]).toEqual([200, 403, 503]);
});

test('the provider simple refuses rules, which would do nothing', async () => {
  const server = await started('sqlite');
  const answer = await server.admin('POST', '/policies', { subject: '*', resource: 'users', action: 'read' });
  expect([answer.status, answer.body.detail]).toEqual([409, expect.stringContaining('casbin')]);
});

test('a plugin decides, and a faulty or absent one allows nothing @slow', async () => {
  const server = await judgedBy(
    `async ({ action }) => ({ allowed: action === 'odd' ? 'false' : action === 'a', reasons: ['so it goes'] })`,
  );
  const client = await server.createClient({ allowedScopes: ['a', 'b', 'odd'] });
  const statuses = await Promise.all(
    ['a', 'b', 'odd'].map(async (scope) => (await server.token(client, { scope })).status),
  );
  expect(statuses).toEqual([200, 400, 503]);
  await server.stop();
  expect(await server.failToStart({ authorization: { provider: 'standard' } })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('authorization.provider'),
  });
});

onBothStores('authority apply', (driver) => {
  test('applies the manual’s manifest once, then exactly the difference, and deletes only when asked @slow', async () => {
    const server = await started(driver, CASBIN);
    const manifest = blockOf('reference/manifests.md', 'clientSecret: {');
    const env = { BILLING_SECRET: 'a secret from the environment' };
    const apply = async (text, ...flags) => {
      const { stdout, stderr } = await server.cli(
        ['apply', '-f', server.write('manifest.yaml', text), '--json', ...flags],
        { env },
      );
      return stdout
        ? JSON.parse(stdout).changes.map(({ action, name, fields }) =>
            [action, name, ...(action === 'update' ? fields.map(({ field }) => field) : [])].join(' '),
          )
        : stderr;
    };
    const created = ['create accountant', 'create no-contractors', 'create billing'];
    expect(await apply(manifest, '--dry-run')).toEqual(created);
    expect(await apply(manifest)).toEqual(created);
    expect((await server.token({ clientId: 'billing', clientSecret: env.BILLING_SECRET })).body.scope).toBe(
      'invoices:read invoices:write',
    );
    await server.createClient({ clientId: 'by-hand' });
    expect(await apply(`\ufeff${manifest.replaceAll('\n', ' \r\n')}`)).toEqual([]);

    env.BILLING_SECRET = 'the next secret';
    const edited = manifest.replace('[invoices]', '[invoices, ledger]');
    expect(await apply(edited)).toEqual(['update billing audiences clientSecret']);
    expect(await apply(edited, '--prune')).toEqual(['delete by-hand']);
    expect(await apply(edited.replace('{ env: BILLING_SECRET }', 'in the clear'))).toContain('by reference');
    expect(await apply(edited.replace('audiences', 'audience'))).toContain('audiences');
    for (const [field, fields] of Object.entries({
      identityProviders: { identityProviders: ['nowhere'] },
      clientSecret: { confidential: false, clientSecret: { env: 'BILLING_SECRET' } },
    })) {
      const clients = [{ clientId: 'odd', allowedGrantTypes: ['password'], ...fields }];
      expect(await apply(JSON.stringify({ clients }), '--dry-run')).toMatch(
        new RegExp(`^error: .*odd.*${field}`),
      );
    }
  });
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, PASSWORD, shareServer, started } from '../../support/authority.ts';
import { inHours, newCertificate, SERVER_AUTH } from '../../support/certificates.ts';
import { newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const statusOf = async (call, ...request) =>
  (await call(...(request.length > 0 ? request : ['GET', '/me']))).status;

onBothStores('operators', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('a key is shown once, notes its use, is rotated with an overlap, and is revoked', async () => {
    const { id, apiKey } = await server.createKey(['clients:read'], { name: 'monitor' });
    expect(apiKey).toMatch(/^ak_[\w-]{43}$/);
    const answer = await server.as(apiKey)('GET', '/me');
    expect(answer.body).toMatchObject({ actor: `api-key:${id} (monitor)`, permissions: ['clients:read'] });
    expect(await server.eventsOf(answer)).toMatchObject([{ actor: answer.body.actor }]);
    const record = await server.admin('GET', `/api-keys/${id}`);
    expect(Object.keys(record.body).sort()).toEqual([
      'createdAt',
      'createdBy',
      'id',
      'lastUsedAt',
      'name',
      'permissions',
    ]);

    const rotate = async (body) => (await server.admin('POST', `/api-keys/${id}/rotate`, body)).body.apiKey;
    const statuses = (...keys) => Promise.all(keys.map((key) => statusOf(server.as(key))));
    const second = await rotate({ retireOldAfter: '1h' });
    expect(await statuses(apiKey, second)).toEqual([200, 200]);
    const third = await rotate({});
    expect(await statuses(apiKey, second, third)).toEqual([401, 401, 200]);
    await server.admin('DELETE', `/api-keys/${id}`);
    expect(await statuses(third)).toEqual([401]);
    expect((await server.admin('POST', `/api-keys/${id}/rotate`, {})).status).toBe(409);
  });

  test('a key ends when it expires, and a person’s can do only what its owner still can', async () => {
    const expiresAt = new Date(Date.now() + 1500);
    const brief = await server.withKey(['admin'], { expiresAt });
    const { subjectId, call } = await server.operator(['admin']);
    const { id, apiKey } = (await call('POST', '/api-keys', { name: 'mine', permissions: ['admin'] })).body;
    const own = server.as(apiKey);
    expect((await server.admin('POST', `/api-keys/${id}/rotate`, {})).status).toBe(403);
    await server.admin('PATCH', `/users/${subjectId}`, { roles: ['viewer'] });
    expect([
      await statusOf(own, 'GET', '/users'),
      await statusOf(own, 'PATCH', `/users/${subjectId}`, { roles: ['admin'] }),
    ]).toEqual([200, 403]);
    await server.admin('PATCH', `/users/${subjectId}`, { enabled: false });
    await sleep(expiresAt - Date.now());
    expect([await statusOf(brief), await statusOf(own)]).toEqual([401, 401]);
  });

  test('a person’s key ends with their tokens, and does not come back with the account', async () => {
    const { subjectId, client, call, ...user } = await server.operator(['admin']);
    const made = { name: 'mine', permissions: ['admin'] };
    const { id, apiKey } = (await call('POST', '/api-keys', made)).body;
    await server.revoke('subject', subjectId);
    await server.admin('PATCH', `/users/${subjectId}`, { enabled: true });
    const again = server.as((await server.signIn(client, user)).body.access_token);
    expect([
      await statusOf(server.as(apiKey)),
      await statusOf(again, 'POST', `/api-keys/${id}/rotate`, {}),
      await statusOf(server.as((await again('POST', '/api-keys', made)).body.apiKey)),
    ]).toEqual([401, 409, 200]);
    expect(
      (await again('GET', '/api-keys?search=mine')).body.items.find((key) => key.id === id),
    ).toHaveProperty('revokedAt');
  });

  test('an expiry beyond the year 9999 is refused', async () => {
    await expect(server.createKey(['admin'], { expiresAt: '9999-12-31T23:59:59-05:00' })).rejects.toThrow(
      '0000 to 9999',
    );
  });

  test('the audit trail names a new member, and a key whatever it is called', async () => {
    const { id, apiKey } = await server.createKey(['admin'], { name: '-----BEGIN PRIVATE KEY-----' });
    expect(
      await server.eventsOf(await server.as(apiKey)('POST', '/roles/viewer/members', { member: 'guest' })),
    ).toMatchObject([{ actor: expect.stringContaining(id), details: { target: 'viewer', member: 'guest' } }]);
  });

  test('the lists that are stored whole can be paged too', async () => {
    await server.admin('PUT', '/roles/paged', { members: ['a', 'b', 'a', 'c'] });
    for (const path of ['/roles', '/roles/paged/members', '/policies', '/plugins', '/signing/keys']) {
      const items = [];
      for (let cursor = ''; cursor !== null;) {
        const { body } = await server.admin('GET', `${path}?limit=2&cursor=${cursor}`);
        expect(body.items.length).toBeLessThanOrEqual(2);
        items.push(...body.items);
        cursor = body.nextCursor;
      }
      expect((await server.admin('GET', path)).body).toEqual({ items, nextCursor: null });
    }
    expect((await server.admin('GET', '/roles/paged/members')).body.items).toEqual(['a', 'b', 'c']);
    expect((await server.admin('GET', '/roles?cursor=eA')).body.detail).toContain('nextCursor');
  });

  test('a token has today’s roles, needs its binding, and stops when it is revoked', async () => {
    const { call, subjectId, token } = await server.operator(['admin']);
    await server.admin('PATCH', `/users/${subjectId}`, { roles: ['viewer'] });
    expect([await statusOf(call, 'GET', '/users'), await statusOf(call, 'POST', '/users', {})]).toEqual([
      200, 403,
    ]);
    await server.revoke('token', decodeJwt(token).jti);
    expect(await statusOf(call)).toBe(401);

    const [holder, client] = [await newHolder(), await server.createClient({ audiences: ['authority'] })];
    const bound = await server.accessToken(
      client,
      {},
      { headers: { dpop: await holder.proof(`${server.url}/token`) } },
    );
    expect(decodeJwt(bound)).toMatchObject({ sa: true, aud: 'authority' });
    const withProofOf = async (who) =>
      server.as(undefined, {
        headers: {
          authorization: `DPoP ${bound}`,
          dpop: await who.proof(`${server.url}/internal/me`, { htm: 'GET', token: bound }),
        },
      });
    expect([
      await statusOf(server.as(bound)),
      await statusOf(await withProofOf(await newHolder())),
      await statusOf(await withProofOf(holder)),
    ]).toEqual([401, 401, 200]);
  });

  test('a client reads and rotates itself, and nothing else', async () => {
    const [own, other] = [
      await server.createClient({ audiences: ['authority'] }),
      await server.createClient(),
    ];
    const call = server.as(await server.accessToken(own));
    expect(await statusOf(call, 'GET', `/clients/${own.clientId}`)).toBe(200);
    const { clientSecret } = (await call('POST', `/clients/${own.clientId}/secrets`, {})).body;
    expect((await server.token({ ...own, clientSecret })).status).toBe(200);
    const asUser = server.as((await server.signIn(own, await server.createUser())).body.access_token);
    for (const [who, ...request] of [
      [call, 'GET', `/clients/${other.clientId}`],
      [call, 'POST', `/clients/${other.clientId}/secrets`, {}],
      [call, 'PATCH', `/clients/${own.clientId}`, { roles: ['admin'] }],
      [asUser, 'POST', `/clients/${own.clientId}/secrets`, {}],
    ])
      expect(await statusOf(who, ...request)).toBe(403);
  });

  test('nobody gives, or takes over, more than they hold', async () => {
    await server.admin('PUT', '/roles/payer', { scopes: ['pay'] });
    const call = await server.withKey(
      ['users:write', 'clients:write', 'policies:write', 'api-keys:write', 'revocations:write'],
      { expiresAt: inHours(1) },
    );
    const [boss, robot, strongKey, plain] = await Promise.all([
      server.createUser({ roles: ['admin'] }),
      server.createClient({ roles: ['operator'] }),
      server.createKey(['audit:read']),
      server.createUser(),
    ]);
    const [member, payingKey] = [
      await server.createUser(),
      await server.createKey(['users:write'], { expiresAt: inHours(0.5) }),
    ];
    await server.admin('POST', '/roles/payer/members', { member: `api-key:${payingKey.id}` });
    await server.admin('POST', '/roles/admin/members', { member: member.subjectId });
    await server.admin('POST', '/roles/admin/members', { member: 'future-client' });
    const client = (fields) => ({ clientId: 'wanted', allowedGrantTypes: ['client_credentials'], ...fields });
    for (const request of [
      ['POST', '/api-keys', { name: 'k', permissions: ['admin'] }],
      ['POST', '/api-keys', { name: 'k', permissions: ['users:write', 'audit:read'] }],
      ['POST', '/api-keys', { name: 'k', permissions: ['users:write'], expiresAt: inHours(2) }],
      ['POST', '/api-keys', { name: 'k', permissions: ['users:write'], personal: true }],
      ['POST', `/api-keys/${strongKey.id}/rotate`, {}],
      ['POST', `/api-keys/${payingKey.id}/rotate`, {}],
      ['DELETE', `/api-keys/${strongKey.id}`],
      ['POST', '/users', { username: 'wanted', password: PASSWORD, roles: ['viewer'] }],
      ['POST', '/users', { username: 'wanted', password: PASSWORD, roles: ['payer'] }],
      ['PATCH', `/users/${plain.subjectId}`, { roles: ['admin'] }],
      ['PATCH', `/users/${boss.subjectId}`, { password: PASSWORD }],
      ['PATCH', `/users/${boss.subjectId}`, { resetSecondFactor: true }],
      ['PATCH', `/users/${member.subjectId}`, { password: PASSWORD }],
      ['DELETE', `/users/${boss.subjectId}`],
      ['POST', '/clients', client({ roles: ['admin'] })],
      ['POST', '/clients', client({ audiences: ['authority'] })],
      ['POST', '/clients', client({ clientId: 'future-client' })],
      ['POST', `/clients/${robot.clientId}/secrets`, {}],
      ['PATCH', `/clients/${robot.clientId}`, { roles: [] }],
      ['POST', '/invites', { kind: 'user', template: { roles: ['admin'] } }],
      ['POST', '/invites', { kind: 'client', template: client({ audiences: ['authority'] }) }],
      ['PUT', '/roles/wanted', { permissions: ['signing:write'] }],
      ['POST', '/roles/admin/members', { member: plain.subjectId }],
      ['POST', '/roles/payer/members', { member: plain.subjectId }],
      ['DELETE', '/roles/payer'],
      ['PUT', '/roles/wanted', { scopes: ['p*'] }],
      ['POST', '/apply', { clients: [client({ roles: ['admin'] })] }],
      ['POST', '/revocations', { category: 'key', revocationId: 'any', reason: 'policy' }],
    ])
      expect(await statusOf(call, ...request), JSON.stringify(request)).toBe(403);
    expect(await statusOf(call, 'POST', '/api-keys', { name: 'k', permissions: ['users:write'] })).toBe(201);
    expect(await statusOf(call, 'PUT', '/roles/wanted', { permissions: ['users:write'] })).toBe(200);
    expect(await statusOf(call, 'PATCH', `/users/${plain.subjectId}`, { roles: ['wanted'] })).toBe(200);
  });

  test('what a confined caller makes is its tenant’s, and stays so', async () => {
    const call = await server.withKey(['admin'], { tenants: ['east'] });
    const { body: user } = await call('POST', '/users', { username: 'eastern', password: PASSWORD });
    const { body: key } = await call('POST', '/api-keys', { name: 'k', permissions: ['admin'] });
    expect([user.tenant, key.tenants]).toEqual(['east', ['east']]);
    for (const tenant of [null, 'west'])
      expect(await statusOf(call, 'PATCH', `/users/${user.subjectId}`, { tenant })).toBe(403);
    expect(
      await statusOf(call, 'POST', '/clients', {
        clientId: 'spiffe://west.example/agent',
        allowedGrantTypes: [],
      }),
    ).toBe(403);
    expect((await call('GET', '/users')).body.items).toEqual([user]);
    expect((await server.signIn(await server.createClient({ tenant: 'west' }), user)).body.error).toBe(
      'invalid_grant',
    );
  });
});

test('the bootstrap key is turned off with no loss, and a locked-out operator recovers on the host @slow', async () => {
  const server = await started('sqlite', { authorization: { provider: 'casbin' } });
  const json = async (...args) => JSON.parse((await server.cli([...args, '--json'])).stdout);
  const { apiKey } = await json('api-keys', 'create', 'first', '--permission', 'admin', '--expires', '30d');
  await server.restart({ bootstrap: { enabled: false } });
  expect(await statusOf(server.admin.bind(server))).toBe(401);
  const call = server.as(apiKey);
  expect(
    await statusOf(call, 'PUT', '/policies/mistake', {
      effect: 'deny',
      subject: '*',
      resource: '*',
      action: '*',
    }),
  ).toBe(200);
  expect(await statusOf(call, 'DELETE', '/policies/mistake')).toBe(403);
  expect((await server.cli(['whoami'])).stderr).toContain('authority recover');

  const recovery = await json('recover');
  expect(Date.parse(recovery.expiresAt)).toBeLessThanOrEqual(inHours(1).getTime());
  expect((await server.cli(['policies', 'delete', 'mistake', '--api-key', recovery.apiKey])).code).toBe(0);
  expect(await statusOf(server.as(recovery.apiKey), 'POST', `/api-keys/${recovery.id}/rotate`, {})).toBe(409);
  expect((await call('GET', '/audit?event=host.command')).body.items).toMatchObject([
    { details: { command: 'recover' } },
  ]);
  expect((await json('whoami', '--api-key', apiKey)).permissions).toContain('admin');
});

test('an admin certificate needs the admins’ CA, its purpose and its time, and never stands in for a bad header @slow', async () => {
  const [admins, workloads] = [await newCertificate({ ca: true }), await newCertificate({ ca: true })];
  const server = await configured('sqlite', {
    server: { tls: { generate: true, clientCa: 'admins.crt' } },
    security: {
      senderConstraints: { mtls: { enabled: true, allowedCertificateAuthorities: ['workloads.crt'] } },
    },
  });
  server.write('admins.crt', admins.cert);
  server.write('workloads.crt', workloads.cert);
  await server.start();
  const holding = (identity, headers) => server.as(undefined, { identity, headers });
  const good = await newCertificate({ issuer: admins, subject: 'CN=night shift' });
  expect(await server.eventsOf(await holding(good)('GET', '/users'))).toMatchObject([
    { outcome: 'success', actor: 'certificate:CN=night shift' },
  ]);
  for (const fields of [
    { issuer: workloads, subject: 'OU=Authority admins, CN=x' },
    {},
    { issuer: admins, notAfter: inHours(-1) },
    { issuer: admins, purposes: [SERVER_AUTH] },
    { issuer: admins, purposes: null },
  ])
    expect(await statusOf(holding(await newCertificate(fields)))).toBe(401);
  for (const headers of [
    { authorization: 'Bearer wrong' },
    { authorization: 'Basic eDp5' },
    { authorization: '' },
    { origin: 'https://elsewhere.example' },
  ])
    expect(await statusOf(holding(good, headers))).toBe(401);

  await server.cli(['certs', 'issue', 'workload']);
  const read = (base) => ({
    cert: readFileSync(join(server.folder, `${base}.crt`)),
    key: readFileSync(join(server.folder, `${base}.key`)),
  });
  expect([
    await statusOf(holding(read('workload'))),
    await statusOf(holding(read('data/tls/admin'))),
  ]).toEqual([401, 200]);
  expect(
    (
      await server.cli([
        'certs',
        'revoke',
        server.write('good.crt', good.cert),
        '--cert',
        'data/tls/admin.crt',
      ])
    ).code,
  ).toBe(0);
  expect(await server.reasonOf(await holding(good)('GET', '/me'))).toContain('is revoked');
});

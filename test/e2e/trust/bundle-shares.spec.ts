import { setTimeout as sleep } from 'node:timers/promises';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { BUNDLE_BUDGET_BYTES } from '#platform/config';
import { LIMITS } from '#platform/http';
import { openStore } from '#platform/storage';
import schema from '../../../docs/revocation-bundle.schema.json' with { type: 'json' };
import { revocation } from '../../../libs/platform/src/config/revocation-settings.ts';
import { anEntry } from '../../../libs/platform/test/storage/contract.ts';
import { PASSWORD, shareServer, started, tally, times } from '../../support/authority.ts';
import { jti, refreshed, verdictsOn } from '../../support/bundles.ts';
import { changeRecord } from '../../support/records.ts';
import { onBothStores, rowsOf } from '../../support/stores.ts';
import { Visitor } from '../../support/visitor.ts';

const API = { audiences: ['api'] };
const metadata = Object.fromEntries(
  Array.from({ length: 20 }, (_, index) => [`${index}`.padEnd(250, 'k'), 'v'.repeat(250)]),
);
const NOTES = { reasonDescription: 'd'.repeat(1000), metadata };
const withShares = (shares, more) => ({ revocation: { shares, ...more } });
const usageOf = async (server) => (await server.admin('GET', '/revocations/usage')).body;
const entriesOf = async (server, { clientId }) =>
  (await server.bundle()).revocations.filter((entry) =>
    [entry.clientId, entry.revocationId].includes(clientId),
  );
const all = (tokens, word) => tokens.map(() => word);

/** A token's `iat` is in whole seconds, and so is the reach of a fold. */
const nextSecond = () => sleep(1005 - (Date.now() % 1000));

/** Stops the server and backs it up. Answers the step that restores that backup into a new store. */
async function backedUp(server) {
  await server.stop();
  await server.cli(['backup', '--output', 'backup.gz']);
  return async () => {
    server.settings.storage.connectionString = 'sqlite:restored.sqlite';
    server.write('authority.yaml', JSON.stringify(server.settings));
    expect((await server.cli(['restore', '--input', 'backup.gz'])).code).toBe(0);
    await server.start();
  };
}

async function revokedTokens(server, client, count, user) {
  const tokens = [];
  if (user) {
    const { body } = await server.signIn(client, user, { scope: 'offline_access' });
    const session = { client, access: body.access_token, refresh: body.refresh_token };
    tokens.push(...(await refreshed(server, session, count - 1)).tokens);
  } else tokens.push(...(await times(count, () => server.accessToken(client))));
  await Promise.all(tokens.map((token) => server.form('/revoke', client, { token })));
  return tokens;
}

onBothStores('what the bundle leaves out', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test.each([
    [5, ['access_token', 'refresh_token']],
    [100, ['access_token']],
  ])('the notes of a token that was refreshed %i times appear once', async (count, types) => {
    const session = await server.session(API);
    const { tokens, refresh } = await refreshed(server, session, count);
    const { body } = await server.revoke('token', refresh.slice(-36), NOTES);
    expect(body).toMatchObject({ revocationId: refresh.slice(-36), metadata });

    const entries = await entriesOf(server, session.client);
    expect(entries.filter((entry) => entry.metadata || entry.revokedReasonDescription)).toMatchObject([
      { metadata, revokedReasonDescription: NOTES.reasonDescription },
    ]);
    expect([...new Set(entries.map(({ tokenType }) => tokenType))].sort()).toEqual(types);
    expect(await verdictsOn(server, tokens)).toEqual(all(tokens, 'token_revoked'));
    expect((await server.refresh(session.client, refresh)).body.error).toBe('invalid_grant');
    expect((await server.admin('GET', `/tokens/${jti(tokens[1])}`)).body.revokedMetadata).toEqual(metadata);
  });

  test('copies of notes that the first release stored appear once', async () => {
    const store = await openStore(server.store);
    const shared = { tokenType: 'access_token', clientId: 'old', revokedAt: new Date(), metadata };
    await store.revocations.insert(await times(3, () => anEntry({ ...shared, expiresAt: new Date() })));
    await store.close();
    await server.revoke('token', 'anything');
    const entries = await entriesOf(server, { clientId: 'old' });
    expect(entries.map((entry) => Boolean(entry.metadata)).sort()).toEqual([false, false, true]);
  });

  test('100 tokens that a client entry denies stay, 101 go, and a later one is still named', async () => {
    const client = await server.createClient(API);
    const setEnabled = (enabled) => server.admin('PATCH', `/clients/${client.clientId}`, { enabled });
    const tokens = await revokedTokens(server, client, 100);
    await setEnabled(false);
    expect(await entriesOf(server, client)).toHaveLength(101);

    await setEnabled(true);
    const [later] = await revokedTokens(server, client, 1);
    expect((await entriesOf(server, client)).map(({ revocationId }) => revocationId)).toEqual([
      client.clientId,
      jti(later),
    ]);
    expect(await verdictsOn(server, [...tokens, later, await server.accessToken(client)])).toEqual([
      ...all(tokens, 'client_revoked'),
      'token_revoked',
      'ok',
    ]);
  });
});

onBothStores('shares of the bundle', (driver) => {
  test('warns of a user who nears their share, then folds only their tokens, once @slow', async () => {
    const server = await started(driver, withShares({ subjectBytes: 10_000 }));
    const { client, user, refresh } = await server.session(API);
    const bystander = (await server.signIn(client, await server.createUser())).body.access_token;
    const ready = async () => (await server.get('/ready')).body;
    expect((await ready()).checks.bundle.status).toBe('up');

    const tokens = await revokedTokens(server, client, 24, user);
    await expect.poll(ready).toMatchObject({ status: 'ready', checks: { bundle: { status: 'degraded' } } });
    expect(JSON.stringify(await ready())).not.toContain(user.subjectId);
    expect((await server.get('/metrics')).text).toMatch(/^authority_bundle_shares_nearly_full 1$/m);
    expect((await server.cli(['revoke', 'usage'])).stdout).toMatch(new RegExp(`subject +${user.subjectId}`));
    expect(await verdictsOn(server, tokens)).toEqual(all(tokens, 'token_revoked'));

    tokens.push(...(await revokedTokens(server, client, 20, user)));
    expect(await verdictsOn(server, tokens)).not.toContain('ok');
    await expect
      .poll(() => server.logs().find(({ event }) => event === 'bundle.folded'))
      .toMatchObject({
        subjectId: user.subjectId,
      });
    const bundle = await server.bundle();
    expect(new Ajv2020().validate(schema, bundle)).toBe(true);
    expect(bundle.revocations[0]).toMatchObject({ category: 'subject', revocationId: user.subjectId });

    // The user stays signed in, and a further revocation does not move the fold over their new token.
    await nextSecond();
    const renewed = (await server.refresh(client, refresh)).body.access_token;
    tokens.push(...(await revokedTokens(server, client, 1, user)));
    await server.restart();
    expect(await verdictsOn(server, tokens)).not.toContain('ok');
    expect(await verdictsOn(server, [bystander, renewed])).toEqual(['ok', 'ok']);
    await expect.poll(async () => (await server.get('/metrics')).text).toMatch(/^authority_bundle_folds 1$/m);

    const visitor = new Visitor(server);
    await visitor.open('/console');
    const page = await visitor.signIn(await server.createUser({ roles: ['viewer'] }));
    expect(page.text).toContain(`The subject ${user.subjectId} has outgrown its share of the bundle.`);
  });

  test('a tenant that floods it with notes and tokens costs no other tenant anything @slow', async () => {
    const server = await started(driver, withShares({ tenantBytes: 30_000 }));
    const call = await server.withKey(['revocations:write'], { tenants: ['north'] });
    const south = await server.createClient({ ...API, tenant: 'south' });
    const [good, gone] = await times(2, () => server.accessToken(south));
    await server.revoke('token', jti(gone), NOTES);

    const tokens = [];
    for (const client of await times(4, () => server.createClient({ ...API, tenant: 'north' })))
      tokens.push(...(await times(40, () => server.accessToken(client))));
    const answers = await Promise.all(
      tokens.map((token) =>
        call('POST', '/revocations', {
          category: 'token',
          revocationId: jti(token),
          reason: 'policy',
          ...NOTES,
        }),
      ),
    );
    expect(tally(answers)).toEqual({ 201: 160 });

    const { revocations } = await server.bundle();
    const north = revocations.filter(({ clientId }) => clientId !== south.clientId);
    expect(JSON.stringify(north).length).toBeLessThanOrEqual(30_001);
    expect(await entriesOf(server, south)).toMatchObject([{ metadata }]);
    expect(await verdictsOn(server, tokens)).not.toContain('ok');
    expect(await verdictsOn(server, [good, gone])).toEqual(['ok', 'token_revoked']);
  });

  test("a tenant's client cannot end the other tokens of a user from outside, and is folded itself @slow", async () => {
    const server = await started(driver, withShares({ subjectBytes: 2000, clientBytes: 5000 }));
    const { user, access } = await server.session(API);
    const client = await server.createClient({ ...API, tenant: 'north' });
    const tokens = await revokedTokens(server, client, 30, user);
    expect(await verdictsOn(server, tokens)).not.toContain('ok');
    expect(await verdictsOn(server, [access, tokens[0]])).toEqual(['ok', 'client_revoked']);
  });

  test('entries that no export publishes leave the store, and their tokens stay revoked, also after a restore @slow', async () => {
    const server = await started(driver, withShares({ clientBytes: 5000 }));
    const session = await server.session(API);
    const { tokens, refresh } = await refreshed(server, session, 110);
    await server.form('/revoke', session.client, { token: refresh });
    await expect
      .poll(() => rowsOf(server.store, 'authority_revocations'), { timeout: 40_000 })
      .toSatisfy((rows) => rows.length <= 1);
    await expect.poll(() => server.logs().map(({ event }) => event)).toContain('bundle.compacted');

    const restore = await backedUp(server);
    await restore();
    expect(await verdictsOn(server, tokens)).toEqual(all(tokens, 'subject_revoked'));
    expect(await server.isActive(session.client, tokens.at(-1))).toBe(false);
    expect((await server.refresh(session.client, refresh)).body.error).toBe('invalid_grant');
  });

  test('a revocation that is repeated after a restore stays in a full share, and later ones only up to a size @slow', async () => {
    const server = await started(driver, withShares({ tenantBytes: 2000, unknownBytes: 400 }));
    const [lost, busy] = await times(2, () => server.createClient({ ...API, tenant: 'north' }));
    const user = await server.createUser({ tenant: 'north' });
    await server.signIn(busy, user);
    const restore = await backedUp(server);
    await server.start();
    const later = await server.createClient({ ...API, tenant: 'north' });
    const tokens = [await server.accessToken(lost), (await server.signIn(later, user)).body.access_token];
    await server.stop();
    await restore();

    await server.revoke('client', lost.clientId);
    await server.revoke('subject', user.subjectId);
    for (const { clientId } of await times(20, () => server.createClient({ tenant: 'north' })))
      await server.revoke('client', clientId);
    // An entry is looked into only once it has settled.
    await sleep(10_500);
    await revokedTokens(server, busy, 20);
    expect(await verdictsOn(server, tokens)).toEqual(['client_revoked', 'subject_revoked']);
    expect(JSON.stringify((await server.bundle()).revocations).length).toBeLessThanOrEqual(2001);
  });

  test('a fold is warned of for a day, and denies for as long as its tokens live @slow', async () => {
    const server = await started(driver, withShares({ clientBytes: 2000 }));
    const client = await server.createClient({ ...API, accessTokenLifetime: '365d' });
    const tokens = await revokedTokens(server, client, 20);
    await expect.poll(() => server.logs().map(({ event }) => event)).toContain('bundle.folded');
    expect((await server.get('/ready')).body.checks.bundle.status).toBe('degraded');

    await server.stop();
    server.shiftClock(25 * 3_600_000);
    await server.start();
    await expect.poll(() => usageOf(server)).toMatchObject({ foldCount: 0, nearlyFull: [] });
    await expect.poll(async () => (await server.get('/ready')).body.checks.bundle.status).toBe('up');
    const { revocations } = await server.bundle();
    const fold = revocations.find(({ category }) => category === 'subject' || category === 'client');
    expect(Date.parse(fold.reinstatedAt) / 1000).toBeGreaterThan(decodeJwt(tokens[0]).iat);
  });

  test('the reserve holds the largest entry that anyone but an admin can cause, for each client that there may be @slow', async () => {
    const server = await started(driver);
    const call = await server.withKey(['clients:write', 'revocations:write']);
    const make = (by, clientId) => by('POST', '/clients', { clientId, allowedGrantTypes: [] });
    const [longest, escaped] = ['"'.repeat(128), '"'.repeat(129)];
    expect((await make(call, longest)).status).toBe(201);
    expect((await make(call, escaped)).text).toContain('counted twice');
    const template = { clientId: escaped, allowedGrantTypes: [] };
    expect((await call('POST', '/invites', { kind: 'client', template })).text).toContain('counted twice');
    await server.createClient({ clientId: escaped });

    await call('POST', '/revocations', { category: 'client', revocationId: longest, reason: 'compromised' });
    await call('PATCH', `/clients/${encodeURIComponent(longest)}`, { enabled: true });
    const [entry] = (await server.bundle()).revocations;
    expect(entry).toHaveProperty('reinstatedAt');
    const reserve = revocation.parse({}).maxClients * `${JSON.stringify(entry)},`.length;
    expect(BUNDLE_BUDGET_BYTES + reserve).toBeLessThan(LIMITS.bundleBytes);
  });

  test('deleted clients leave once they have no token, and a tenant with no room left gets no more clients @slow', async () => {
    const server = await started(driver, withShares({ tenantBytes: 1000 }));
    const call = await server.withKey(['clients:write'], { tenants: ['north'] });
    const make = (clientId) =>
      call('POST', '/clients', { clientId, allowedGrantTypes: ['client_credentials'] });
    const [idle, busy] = await times(2, () =>
      times(8, () => server.createClient({ ...API, tenant: 'north' })),
    );
    const tokens = await Promise.all(busy.map((client) => server.accessToken(client)));
    for (const { clientId } of idle) await call('PATCH', `/clients/${clientId}`, { enabled: false });
    for (const { clientId } of busy) await call('DELETE', `/clients/${clientId}`);

    // An entry is looked into only once it has settled.
    await sleep(10_500);
    await server.revoke('token', 'anything');
    const { revocations } = await server.bundle();
    expect(revocations.map(({ revocationId }) => revocationId).sort()).toEqual(
      ['anything', ...busy.map(({ clientId }) => clientId)].sort(),
    );
    expect(await verdictsOn(server, tokens)).toEqual(all(tokens, 'client_revoked'));
    expect((await server.token(idle[0])).status).toBe(401);
    expect((await usageOf(server)).fullTenants).toEqual(['north']);
    expect((await make('another')).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('no room'),
    });
  });

  test('unknown ids have a quota that holds across replicas, and binds neither known ids nor an admin @slow', async () => {
    const server = await started(driver, withShares({ unknownBytes: 1200 }));
    const replicas = [server, await server.replica()];
    const { apiKey } = await server.createKey(['revocations:write', 'signing:write']);
    const revoke = (category, revocationId, at = 0) =>
      replicas[at % 2].as(apiKey)('POST', '/revocations', {
        category,
        revocationId,
        reason: 'policy',
        ...NOTES,
      });
    const answers = await times(50, (index) => revoke('token', `id-${index + 100}`, index));
    expect(tally(answers)).toEqual({ 201: 10, 409: 40 });
    for (const category of ['subject', 'client', 'key'])
      expect((await revoke(category, 'typo')).body.detail).toContain('quota for unknown ids');

    const taken = answers.filter(({ status }) => status === 201).map(({ body }) => body.revocationId);
    const { revocations } = await server.bundle();
    expect(revocations.map(({ revocationId }) => revocationId)).toEqual(taken);
    expect(JSON.stringify(revocations).length).toBeLessThanOrEqual(1201);
    expect((await usageOf(server)).nearlyFull).toMatchObject([{ of: 'unknown ids', limitBytes: 1200 }]);

    const { client, user, access } = await server.session();
    for (const answer of [
      await revoke('token', taken[0]),
      await revoke('token', jti(access)),
      await revoke('subject', user.subjectId),
      await revoke('client', client.clientId),
      await server.revoke('token', 'lost in a restore'),
    ])
      expect(answer.status).toBe(201);
  });

  test('only an admin rotates or revokes keys once there have been 10,000 @slow', async () => {
    const server = await started(driver);
    const call = await server.withKey(['signing:write', 'revocations:write']);
    const { status, body } = await call('POST', '/signing/rotate', {});
    const earlier = await times(10_000, (index) => ({
      keyId: `${index}`,
      thumbprint: `${index}`,
      revoked: false,
    }));
    await changeRecord(server.store, 'keys', 'ring', (ring) => ({ ...ring, gone: earlier }));
    const revocation = { category: 'key', revocationId: body.activeKeyId, reason: 'compromised' };
    const answers = [
      await call('POST', '/signing/rotate', {}),
      await call('POST', '/revocations', revocation),
      await server.admin('POST', '/revocations', revocation),
    ];
    expect([status, ...answers.map((each) => each.status)]).toEqual([200, 403, 403, 201]);
  });

  test('a tenant cannot make and delete users and clients without end, nor use up the quota of all', async () => {
    const server = await started(driver, { revocation: { maxAccounts: 8 } });
    const call = await server.withKey(['users:write', 'clients:write']);
    const user = (tenant, username, password = PASSWORD) =>
      call('POST', '/users', { username, password, tenant });
    const client = (tenant, clientId) =>
      call('POST', '/clients', { clientId, allowedGrantTypes: [], tenant });
    expect((await user('north', 'refused', 'short')).status).toBe(400);
    expect((await call('DELETE', `/users/${(await user('north', 'a')).body.subjectId}`)).status).toBe(204);
    expect((await call('DELETE', `/clients/${(await client('north', 'a')).body.clientId}`)).status).toBe(204);
    for (const { body } of [await user('north', 'b'), await client('north', 'b')])
      expect(body).toMatchObject({ status: 409, detail: expect.stringContaining('The tenant has made all') });

    expect(tally(await times(6, (index) => client(undefined, `c${index}`)))).toEqual({ 201: 6 });
    expect((await user('south', 'c')).body.detail).toContain('This site has made all');
    await server.createUser({ tenant: 'north' });
  });

  test('only an admin makes clients past the limit, and one tenant gets half of it', async () => {
    const server = await started(driver, { revocation: { maxClients: 4 } });
    const call = await server.withKey(['clients:write']);
    const template = { allowedGrantTypes: ['client_credentials'] };
    const { token } = await server.created('/invites', { kind: 'client', template });
    const statuses = [];
    for (const [index, tenant] of ['north', 'north', 'north', 'south', undefined, undefined].entries())
      statuses.push((await call('POST', '/clients', { ...template, clientId: `c${index}`, tenant })).status);
    expect(statuses).toEqual([201, 201, 409, 201, 201, 409]);
    expect((await server.as(token)('POST', '/register', {})).text).toContain('at most 4 clients');
    await server.createClient();
  });
});

import { expect, onTestFinished, test } from 'vitest';
import { started, tally, times } from '../../support/authority.ts';
import { newHolder } from '../../support/proofs.ts';
import { startRedis } from '../../support/redis.ts';
import { onBothStores, parts, rowsOf } from '../../support/stores.ts';
import { controls, publicClients, storeBytes, waysToStore } from '../../support/stranger.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const BUCKETS = ['token', 'authorize', 'internal', 'failures', 'pendingBytes', 'refusalBytes'];

/** The default limits but for these, in windows that outlast the test. */
function limits(permits = {}, more = {}) {
  const buckets = BUCKETS.map((name) => [name, { permitLimit: permits[name], window: '1h' }]);
  return { security: { rateLimiting: Object.fromEntries(buckets) }, ...more };
}

async function inBatches(count, send) {
  const answers = [];
  while (answers.length < count) answers.push(...(await times(10, (index) => send(answers.length + index))));
  return answers;
}

async function storedEvents(server, name) {
  const rows = await rowsOf(server.store, 'authority_audit');
  return rows.map(({ event }) => event).filter((event) => event.includes(`"event":"${name}"`));
}

function push(server, client, params, options) {
  return server.form('/par', client, new Visitor(server).request(client, params), options);
}

onBothStores('an address with no secret', (driver) => {
  // Any minute can hold the end of one window and the start of the next, so each may have half of the 10 MB.
  test('stores under 5 MB in one window, whatever it sends to however many clients @slow', async () => {
    const server = await started(driver, limits());
    const ways = await waysToStore(server, await publicClients(server, 4));
    const before = await storeBytes(server);
    for (const send of Object.values(ways)) await inBatches(10, send);
    await inBatches(260, ways['small flows']);
    await inBatches(400, ways['pushed requests that fill half a page']);
    await inBatches(300, ways['refused devices']);
    for (const send of Object.values(ways)) await inBatches(20, send);
    const full = await storeBytes(server);
    expect(full - before).toBeLessThan(5_000_000);
    for (const send of Object.values(ways)) await inBatches(10, send);
    expect((await storeBytes(server)) - full).toBeLessThan(20_000);
  }, 240_000);

  test.each([
    'pushed requests',
    'flows',
    'flows for the console',
    'device codes',
    'replay marks',
    'lockouts',
  ])('pays for %s from one budget @slow', async (name) => {
    const server = await started(driver, limits({ pendingBytes: 10_000 }));
    const clients = await publicClients(server, 3);
    await inBatches(30, (await waysToStore(server, clients))[name]);
    const refused = await push(server, clients[0]);
    expect(refused.body).toEqual({
      error: 'temporarily_unavailable',
      error_description: expect.stringContaining('the pendingBytes limit'),
    });
    expect([refused.status, Number(refused.headers['retry-after']) > 3000]).toEqual([429, true]);
    expect((await push(server, clients[0], {}, { from: '127.0.0.2' })).status).toBe(201);
  });

  test('that has used up both budgets can still sign in, and is still told why it is refused', async () => {
    const server = await started(driver, limits({ pendingBytes: 1, refusalBytes: 1 }));
    const [[app], backend] = [await publicClients(server, 1), await server.createClient(WEB_APP)];
    const user = await server.createUser();
    const { refresh_token } = await new Visitor(server).tokens(app, user, { scope: 'offline_access' });
    expect((await server.refresh(app, refresh_token)).status).toBe(200);
    expect((await push(server, backend, { state: 's'.repeat(8000) })).status).toBe(201);
    expect((await server.form('/device/authorize', backend)).status).toBe(200);

    const refused = await server.refresh(app, 'x');
    expect(refused.body.error).toBe('invalid_grant');
    expect(await server.eventsOf(refused)).toMatchObject([{ event: 'token.refused', stored: false }]);
    await server.refresh(backend, 'x');
    expect(await storedEvents(server, 'token.refused')).toEqual([expect.stringContaining(backend.clientId)]);
  });

  test('cannot keep its guesses at passwords out of the store by flooding it first', async () => {
    const server = await started(driver, limits({ pendingBytes: 10_000, refusalBytes: 1 }));
    const [[app], user] = [await publicClients(server, 1), await server.createUser()];
    const guess = () => server.signIn(app, { ...user, password: 'wrong' });
    expect(tally(await times(5, guess))).toEqual({ 400: 2, 429: 3 });
    expect(await storedEvents(server, 'token.refused')).toHaveLength(2);
  });

  test('pays nothing for a grant that is good', async () => {
    const server = await started(driver, limits({ pendingBytes: 6000 }));
    const [[app], user, holder] = [
      await publicClients(server, 1),
      await server.createUser(),
      await newHolder(),
    ];
    for (let round = 0; round < 4; round++) {
      const headers = { dpop: await holder.proof(`${server.url}/token`) };
      expect((await server.signIn(app, user, { scope: 'unknown' })).status).toBe(400);
      expect((await server.signIn(app, user, {}, { headers })).status).toBe(200);
    }
  });

  test('can begin 250 pushed sign-ins in one window, each with a state of 4,000 characters @slow', async () => {
    const server = await started(driver, limits());
    const [[app], user, state] = [
      await publicClients(server, 1),
      await server.createUser(),
      's'.repeat(4000),
    ];
    const visitor = new Visitor(server);
    await visitor.code(app, user, { state });
    expect(visitor.page.result).toMatchObject({ state, code: expect.any(String) });
    const begun = await inBatches(250, async () => {
      const { request_uri } = (await push(server, app, { state })).body;
      return server.get(`/authorize?${new URLSearchParams({ client_id: app.clientId, request_uri })}`);
    });
    expect(tally(begun)).toEqual({ 303: 250 });
  });

  test('leaves a small audit event, however long what it sent', async () => {
    const server = await started(driver);
    const [app] = await publicClients(server, 1);
    await server.form('/device/authorize', app, { resource: controls(4096) });
    await server.get(`/internal/roles/${encodeURIComponent(controls(4096))}`);
    const [device] = await storedEvents(server, 'device.refused');
    expect(JSON.parse(device).reason).toMatch(/^audience not allowed: .*…$/);
    for (const event of [device, ...(await storedEvents(server, 'admin.call'))])
      expect(Buffer.byteLength(event)).toBeLessThan(2200);
  });
});

onBothStores('refused introspections', (driver) => {
  test('are stored within the budget, and never keep a service from its answer', async () => {
    const server = await started(driver, limits({ refusalBytes: 6000 }));
    const client = await server.createClient();
    expect(tally(await inBatches(50, () => server.form('/introspect', client, {})))).toEqual({ 400: 50 });
    const { length } = await storedEvents(server, 'introspect.refused');
    expect([length > 0, length < 10]).toEqual([true, true]);
    expect(await server.isActive(client, await server.accessToken(client))).toBe(true);
  });
});

test('the budgets are off with the other limits', async () => {
  const rateLimiting = { enabled: false, pendingBytes: { permitLimit: 1 }, refusalBytes: { permitLimit: 1 } };
  const server = await started('sqlite', { security: { rateLimiting } });
  const [app] = await publicClients(server, 1);
  expect((await push(server, app)).status).toBe(201);
  await server.refresh(app, 'x');
  expect(await storedEvents(server, 'token.refused')).toHaveLength(1);
});

test('workers share a budget', async () => {
  const server = await started('sqlite', limits({ pendingBytes: 100_000 }, { server: { workers: 2 } }));
  const [app] = await publicClients(server, 1);
  expect(tally(await times(10, () => push(server, app, { state: controls(4096) })))).toEqual({
    201: 3,
    429: 7,
  });
});

test.skipIf(!parts.redis)('replicas share a budget through Redis, with its refunds @slow', async () => {
  const redis = await startRedis(parts.redis);
  onTestFinished(() => redis.stop());
  const shared = { redis: { connectionString: `${redis.url}?ssl=false` } };
  const server = await started('sqlite', limits({ pendingBytes: 86_000 }, shared));
  const [replicas, [app]] = [[server, await server.replica()], await publicClients(server, 1)];
  expect((await server.signIn(app, await server.createUser())).status).toBe(200);
  const answers = await times(10, (index) => push(replicas[index % 2], app, { state: controls(4096) }));
  expect(tally(answers)).toEqual({ 201: 3, 429: 7 });
});

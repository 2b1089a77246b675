import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { configured, started, tally, times } from '../../support/authority.ts';
import { onPath } from '../../support/processes.ts';
import { startRedis } from '../../support/redis.ts';
import { onBothStores, parts, rowsOf } from '../../support/stores.ts';

const limits = (rateLimiting, more) => ({ security: { rateLimiting }, ...more });
const three = { permitLimit: 3, window: '1h' };

// A proxy on loopback lets one machine call from many addresses.
const PROXIED = { server: { trustedProxies: ['127.0.0.1'] } };
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

async function inTurn(count, send) {
  const statuses = [];
  for (let index = 0; index < count; index++) statuses.push((await send(index)).status);
  return statuses;
}

onBothStores('rate limits', (driver) => {
  test('hold on /token, /authorize and /internal, with Retry-After; a flood is stored once @slow', async () => {
    const server = await started(
      driver,
      limits({ token: three, authorize: three, internal: { ...three, permitLimit: 4 } }),
    );
    const [client, other] = [await server.createClient(), await server.createClient()];
    expect(tally(await times(10, () => server.token(client)))).toEqual({ 200: 3, 429: 7 });
    expect((await server.token(other)).status).toBe(200);
    expect(tally(await times(5, () => server.get('/authorize?client_id=x')))).toEqual({ 400: 3, 429: 2 });
    expect(tally(await times(5, () => server.get('/internal/users')))).toEqual({ 401: 5 });
    expect(await inTurn(3, (index) => server.admin('GET', index ? '/users' : '/tokens'))).toEqual([
      200, 200, 429,
    ]);

    for (const answer of [
      await server.token(client),
      await server.get('/authorize'),
      await server.admin('GET', '/clients'),
    ]) {
      expect(Number(answer.headers['retry-after'])).toBeGreaterThan(3000);
      expect(await server.eventsOf(answer)).toMatchObject([
        { outcome: 'failure', stored: false, details: { status: 429 } },
      ]);
    }
    expect(
      (await rowsOf(server.store, 'authority_audit')).filter(({ event }) => event.includes('"status":429')),
    ).toHaveLength(3);
    expect(await inTurn(5, () => server.form('/introspect', client, { token: 'x' }))).toEqual(
      Array(5).fill(200),
    );
  });

  test('refuse a flood of sign-ins beyond the hashing queue, while machines get their tokens @slow', async () => {
    const settings = {
      security: { hashing: { concurrency: 1, queueLimit: 4 } },
      plugins: { standard: { timeout: 60, passwordHashing: { iterations: 12 } } },
    };
    const server = await started(driver, settings);
    const [client, chosen] = [
      await server.createClient(),
      await server.createClient({ clientSecret: 'short secret' }),
    ];
    const signIns = times(60, (index) => server.signIn(client, { username: `guess-${index}` }));
    expect(tally(await times(20, (index) => server.token(index % 2 ? client : chosen)))).toEqual({ 200: 20 });
    const answers = await signIns;
    expect(Object.keys(tally(answers))).toEqual(['400', '503']);
    expect(answers.find(({ status }) => status === 503)).toMatchObject({
      headers: { 'retry-after': '2' },
      body: { error: 'temporarily_unavailable' },
    });
  });
});

test.skipIf(!onPath('taskset'))('on one core, one password is hashed at a time @slow', async () => {
  const server = await configured('sqlite', {
    security: { hashing: { concurrency: 8, queueLimit: 1 } },
    plugins: { standard: { timeout: 60, passwordHashing: { iterations: 20 } } },
  });
  const [, core] = /Cpus_allowed_list:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  server.prefix = ['taskset', '--cpu-list', core];
  const client = await (await server.start()).createClient();
  const answers = await times(8, (index) => server.signIn(client, { username: `guess-${index}` }));
  expect(Object.keys(tally(answers))).toEqual(['400', '503']);
});

test('a window ends, and limits can be switched off @slow', async () => {
  const server = await started(
    'sqlite',
    limits({ token: { permitLimit: 1, window: 1 }, authorize: three, failures: three }),
  );
  const client = await server.createClient();
  expect(tally(await times(10, () => server.token(client)))[429]).toBeGreaterThan(0);
  await expect.poll(async () => (await server.token(client)).status).toBe(200);
  await server.restart(limits({ enabled: false }));
  const answers = await times(15, (index) =>
    [() => server.token(client), () => server.get('/authorize'), () => server.token(undefined)][index % 3](),
  );
  expect(tally(answers)).toEqual({ 200: 5, 400: 5, 401: 5 });
});

describe('a stranger', () => {
  test("cannot use up a client's allowance or the operator's, even from the same address", async () => {
    const server = await started('sqlite', limits({ token: three, failures: three }));
    const client = await server.createClient();
    expect(await inTurn(6, () => server.token({ ...client, clientSecret: 'wrong' }))).toEqual([
      401, 401, 401, 429, 429, 429,
    ]);
    expect((await server.get('/internal/clients')).status).toBe(429);
    expect(await inTurn(4, () => server.token(client))).toEqual([200, 200, 200, 429]);
    expect((await server.admin('GET', '/clients')).status).toBe(200);
  });

  test("cannot use up a public client's allowance elsewhere", async () => {
    const server = await started('sqlite', limits({ token: three }, PROXIED));
    const [client, user] = [
      await server.createClient({ confidential: false, allowedGrantTypes: ['password'] }),
      await server.createUser(),
    ];
    expect(await inTurn(4, () => server.token(client, {}, from('192.0.2.1')))).toEqual([400, 400, 400, 429]);
    expect((await server.signIn(client, user, {}, from('192.0.2.2'))).status).toBe(200);
  });

  test('gets a few guesses at a short secret or at passwords, and then learns nothing from a right one @slow', async () => {
    const server = await started('sqlite', limits({ failures: three }, PROXIED));
    const [client, user] = [
      await server.createClient({ clientSecret: 'short secret' }),
      await server.createUser(),
    ];
    const [stranger, home] = [from('192.0.2.1'), from('192.0.2.2')];
    const guess = (index, where) => server.token({ ...client, clientSecret: `guess ${index}` }, {}, where);
    expect(await inTurn(3, (index) => guess(index, stranger))).toEqual([401, 401, 401]);
    expect([
      (await server.token(client, {}, stranger)).status,
      (await server.token(client, {}, home)).status,
    ]).toEqual([429, 200]);
    await inTurn(5, (index) => guess(index, home));
    expect((await server.token(client, {}, home)).status).toBe(200);

    await inTurn(25, (index) => guess(index, home));
    expect((await server.token(client, {}, home)).status).toBe(429);

    const app = await server.createClient({ confidential: false, allowedGrantTypes: ['password'] });
    const wrong = (by, index) => server.signIn(by, { username: `name-${index}` }, {}, home);
    expect(tally(await times(20, (index) => wrong(app, index)))).toEqual({ 400: 3, 429: 17 });
    expect([
      (await server.signIn(app, user, {}, home)).status,
      (await server.signIn(app, user, {}, from('192.0.2.3'))).status,
    ]).toEqual([429, 200]);

    // A backend speaks for all its users, so a few of their typos do not close it.
    const backend = await server.createClient();
    await inTurn(5, (index) => wrong(backend, index));
    expect((await server.signIn(backend, user, {}, home)).status).toBe(200);
    await inTurn(25, (index) => wrong(backend, index));
    expect((await server.signIn(backend, user, {}, home)).status).toBe(429);
  });

  test('with a leaked secret cannot keep the client from revoking, nor hide a 401 at /userinfo @slow', async () => {
    const server = await started('sqlite', limits({ token: three, failures: three }));
    const client = await server.createClient();
    const token = (await server.token(client)).body.access_token;
    expect(await inTurn(3, () => server.token(client))).toEqual([200, 200, 429]);
    expect((await server.form('/revoke', client, { token })).status).toBe(200);
    expect(await inTurn(6, () => server.get('/userinfo', { authorization: `Bearer ${token}` }))).toEqual(
      Array(6).fill(401),
    );
    const events = await rowsOf(server.store, 'authority_audit');
    expect(events.filter(({ event }) => event.includes('userinfo.refused'))).toHaveLength(4);
  });

  test('cannot get a new allowance by forging X-Forwarded-For @slow', async () => {
    const server = await started('sqlite', limits({ failures: three }));
    expect(await inTurn(4, (index) => server.token(undefined, {}, from(`192.0.2.${index}`)))).toEqual([
      401, 401, 401, 429,
    ]);
    await server.restart(PROXIED);
    expect(
      await inTurn(4, (index) => server.token(undefined, {}, from(`192.0.2.${index}, 198.51.100.1`))),
    ).toEqual([401, 401, 401, 429]);
  });
});

test.skipIf(!parts.redis)(
  'replicas share limits through Redis, and keep their own while it is down @slow',
  async () => {
    const redis = await startRedis(parts.redis);
    onTestFinished(() => redis.stop());
    const server = await started(
      'sqlite',
      limits({ token: three }, { redis: { connectionString: `${redis.url}?ssl=false` } }),
    );
    const replicas = [server, await server.replica()];
    async function granted() {
      const client = await server.createClient();
      return tally(await times(10, (index) => replicas[index % 2].token(client)));
    }
    expect(await granted()).toEqual({ 200: 3, 429: 7 });
    await redis.stop();
    expect(await granted()).toEqual({ 200: 6, 429: 4 });
    expect(await server.get('/ready')).toMatchObject({
      status: 200,
      body: { checks: { redis: { status: 'degraded' } } },
    });
    await redis.start();
    await expect.poll(granted).toEqual({ 200: 3, 429: 7 });
  },
);

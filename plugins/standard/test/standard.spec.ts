import * as argon2 from 'argon2';
import { createTestContext, pluginContract } from 'authority/plugin-sdk/testing';
import { afterEach, describe, expect, test, vi } from 'vitest';
import standard from '#plugins/standard';

vi.mock('argon2', { spy: true });
afterEach(() => vi.useRealTimers());

const settings = (given = {}) => standard.settings.parse(given);
const alice = { username: 'alice', password: 'correct horse battery' };

async function directory(given) {
  const context = createTestContext(settings(given));
  const plugin = standard.create(context);
  return { context, plugin, user: await plugin.createUser(alice) };
}

describe('the plugin contract', () => {
  test.each(pluginContract(standard, { settings: settings(), keepsContactDetails: true }))(
    '$name',
    ({ run }) => expect(run()).resolves.toBeUndefined(),
  );

  test('fails a plugin that takes any password', async () => {
    const user = { id: '1', username: 'alice' };
    const careless = {
      capabilities: ['password'],
      create: () => ({ verifyPassword: async () => ({ user }), findUser: async () => user }),
    };
    const results = await Promise.allSettled(
      pluginContract(careless, { account: alice }).map(({ run }) => run()),
    );
    expect(results.filter(({ status }) => status === 'rejected')).toHaveLength(3);
  });

  test.each([
    ['in milliseconds', () => Date.now()],
    ['by the last sign-in', () => Math.floor(Date.now() / 1000)],
  ])('fails a plugin that dates a profile %s', async (_, time) => {
    const verifyPassword = async () => ({ user: { id: '1', username: 'alice', updatedAtSeconds: time() } });
    const cases = pluginContract(
      { capabilities: ['password'], create: () => ({ verifyPassword }) },
      { account: alice },
    );
    await expect(cases.find(({ name }) => name.includes('profile')).run()).rejects.toMatchObject({
      code: 'ERR_ASSERTION',
    });
  });
});

test('hashes with Argon2id at 19 MiB, t=2, p=1, and renews the hash at sign-in when that changes', async () => {
  const { context, plugin } = await directory();
  const stored = async () => (await context.state('accounts').get('alice')).value.passwordHash;
  const costOf = (hash) => [hash.split('$')[1], ...hash.split('$')[3].split(',').sort()];
  const first = await stored();
  expect(costOf(first)).toEqual(['argon2id', 'm=19456', 'p=1', 't=2']);
  await plugin.verifyPassword('alice', alice.password);
  const changed = standard.create({
    ...context,
    settings: settings({ passwordHashing: { memoryKiB: 8192, iterations: 3, parallelism: 2 } }),
  });
  await changed.verifyPassword('alice', 'wrong');
  expect(await stored()).toBe(first);
  await changed.verifyPassword('alice', alice.password);
  expect(costOf(await stored())).toEqual(['argon2id', 'm=8192', 'p=2', 't=3']);
  expect(await changed.verifyPassword('alice', alice.password)).toHaveProperty('user');
});

test('does the same work for an unknown user as for a wrong password', async () => {
  const { context, plugin } = await directory();
  async function workFor(username) {
    const spies = ['accounts', 'failures'].flatMap((name) =>
      ['get', 'insert', 'replace'].map((method) => vi.spyOn(context.state(name), method)),
    );
    vi.clearAllMocks();
    await plugin.verifyPassword(username, 'wrong password');
    return {
      hashes: argon2.hash.mock.calls.length + argon2.verify.mock.calls.length,
      store: spies.map((spy) => spy.mock.calls.length),
    };
  }
  const known = await workFor('alice');
  expect(known.hashes).toBe(1);
  expect(await workFor('nobody')).toEqual(known);
  expect(argon2.hash).toHaveBeenCalledWith(
    'wrong password',
    expect.objectContaining({ memoryCost: 19_456, timeCost: 2, parallelism: 1 }),
  );
});

test('locks after wrong passwords in a row, for the set time and no longer', async () => {
  const { plugin } = await directory({ lockout: { maxAttempts: 2, duration: 60 } });
  const attempt = async (password) => (await plugin.verifyPassword('ALICE', password)).refused ?? 'in';
  const outcomes = [];
  for (const password of ['x', alice.password, 'x', alice.password, 'x', 'x', alice.password])
    outcomes.push(await attempt(password));
  expect(outcomes).toEqual([
    'wrong password',
    'in',
    'wrong password',
    'in',
    'wrong password',
    'wrong password',
    'locked out',
  ]);
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 40_000 });
  expect(await attempt('x')).toBe('locked out');
  vi.setSystemTime(Date.now() + 21_000);
  expect(await attempt(alice.password)).toBe('in');
});

test('judges no more guesses sent at once than sent in turn', async () => {
  const { plugin } = await directory({ lockout: { maxAttempts: 3 } });
  const results = await Promise.all(Array.from({ length: 10 }, () => plugin.verifyPassword('alice', 'x')));
  expect(results.filter(({ refused }) => refused === 'wrong password')).toHaveLength(3);
});

test.each([
  ['bob', 'thirteen char', /at least 14/],
  ['bob', '😀'.repeat(7), /at least 14/],
  ['bob', 'abababababababab', /different characters/],
  ['Robert.The.Builder', 'robert.the.builder', /not be the username/],
  ['bob', 'we love ACME so much', /blocklist/],
  ['bo\u200bb', alice.password, /visible text/],
])('refuses the user %j with the password %j', async (username, password, message) => {
  const { plugin } = await directory({ passwordPolicy: { minLength: 14, blocklist: ['acme'] } });
  await expect(plugin.createUser({ username, password })).rejects.toThrow(message);
});

import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const FIXTURE = new URL('../../fixtures/directory-plugin.mjs', import.meta.url);
const at = (plugin, username = 'ada') => ({ username, password: `password of ${plugin}` });

/** A server with the fixture both as a file and as an npm package that can only be imported. */
async function withPlugins(driver, plugins) {
  const server = await configured(driver, { plugins });
  const folder = join(server.folder, 'node_modules', '@acme', 'directory');
  mkdirSync(folder, { recursive: true });
  writeFileSync(
    join(folder, 'package.json'),
    JSON.stringify({ name: '@acme/directory', exports: { import: './main.mjs' } }),
  );
  copyFileSync(FIXTURE, join(folder, 'main.mjs'));
  copyFileSync(FIXTURE, join(server.folder, 'plugin.mjs'));
  return server.start();
}

onBothStores('plugins from outside the repository', (driver) => {
  test('load by file, package and folder, each with its own subjects, state and log', async () => {
    const server = await withPlugins(driver, {
      one: { module: './plugin.mjs' },
      two: { module: '@acme/directory' },
      three: { module: './node_modules/@acme/directory' },
      off: { module: 'absent', enabled: false },
    });
    const client = await server.createClient();
    const subjects = [(await server.createUser({ username: 'ada' })).subjectId];
    for (const name of ['one', 'two', 'three', 'one']) {
      const { body } = await server.signIn(client, at(name), { scope: 'openid' });
      const { sub, roles } = decodeJwt(body.access_token);
      expect([roles, decodeJwt(body.id_token)]).toMatchObject([
        ['outsider'],
        { sub, iss: server.url, department: name },
      ]);
      subjects.push(sub);
    }
    expect([new Set(subjects).size, subjects[4]]).toEqual([4, subjects[1]]);
    const lines = () =>
      server
        .logs()
        .filter(({ msg }) => msg === 'Signed in')
        .map(({ plugin, isFirst, password }) => `${plugin} ${isFirst} ${password}`);
    await expect
      .poll(lines)
      .toEqual([
        'one true [redacted]',
        'two true [redacted]',
        'three true [redacted]',
        'one false [redacted]',
      ]);
  });

  test("end a user's tokens by revoking or by disabling; an operator can too @slow", async () => {
    const server = await withPlugins(driver, { one: { module: './plugin.mjs' } });
    const client = await server.createClient();
    const signIn = async () => (await server.signIn(client, at('one'), { scope: 'offline_access' })).body;
    const first = await signIn();
    await server.signIn(client, { username: 'ada', password: 'leaked' });
    const { jti, sub } = decodeJwt(first.access_token);
    expect((await server.admin('GET', `/tokens/${jti}`)).body).toMatchObject({
      status: 'revoked',
      revokedReason: 'compromised',
    });

    const second = await signIn();
    expect(await server.isActive(client, second.access_token)).toBe(true);
    writeFileSync(join(server.folder, 'ada.disabled'), '');
    expect([(await server.refresh(client, second.refresh_token)).body.error, (await signIn()).error]).toEqual(
      ['invalid_grant', 'invalid_grant'],
    );
    rmSync(join(server.folder, 'ada.disabled'));

    expect((await server.admin('PATCH', `/users/${sub}`, { roles: [] })).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('does not provision users'),
    });
    await server.admin('PATCH', `/users/${sub}`, { enabled: false });
    expect([await server.isActive(client, second.access_token), (await signIn()).error]).toEqual([
      false,
      'invalid_grant',
    ]);
  });
});

test('a plugin that provisions clients hears of each change without secrets, and may refuse', async () => {
  const server = await withPlugins('sqlite', { one: { module: './plugin.mjs' } });
  expect(
    (await server.admin('POST', '/clients', { clientId: 'unwanted', allowedGrantTypes: [] })).body,
  ).toMatchObject({ status: 400, detail: 'clientId is not wanted' });
  expect((await server.admin('GET', '/clients/unwanted')).status).toBe(404);
  await server.createClient({ clientId: 'app' });
  await server.admin('PATCH', '/clients/app', { displayName: 'App' });
  await server.admin('DELETE', '/clients/app');
  await server.stop();
  const mirrored = readFileSync(join(server.folder, 'mirror.jsonl'), 'utf8');
  expect(
    mirrored
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([{ clientId: 'app' }, { displayName: 'App' }, { deleted: 'app' }, 'closed']);
  expect(mirrored).not.toMatch(/secret/i);
});

test('a plugin that hangs or fails gives 503, never a wrong password, and shows in /ready @slow', async () => {
  const server = await withPlugins('sqlite', {
    standard: { enabled: false },
    one: { module: './plugin.mjs', timeout: 1 },
  });
  const client = await server.createClient();
  const readiness = async () => {
    const { status, body } = await server.get('/ready');
    return [status, body.checks['plugin:one'].detail];
  };
  for (const username of ['crash', 'malformed', 'hang']) {
    const answer = await server.signIn(client, at('one', username));
    expect([answer.status, answer.text + JSON.stringify(await server.eventsOf(answer))]).toEqual([
      503,
      expect.not.stringContaining('hunter2'),
    ]);
  }
  expect(await readiness()).toEqual([503, 'Plugin one timed out']);
  expect([(await server.token(client)).status, (await server.signIn(client, at('one'))).status]).toEqual([
    200, 200,
  ]);
  expect(await readiness()).toEqual([200, undefined]);
  writeFileSync(join(server.folder, 'health.fails'), '');
  expect(await readiness()).toEqual([503, 'Plugin one failed']);
  writeFileSync(join(server.folder, 'health.hangs'), '');
  expect(await readiness()).toEqual([503, 'Plugin one timed out']);
});

test('a plugin that is slow to start leaves the server unready until it has @slow', async () => {
  const server = await configured('sqlite', { plugins: { slow: { module: './slow.mjs', timeout: 1 } } });
  writeFileSync(
    join(server.folder, 'slow.mjs'),
    `import { existsSync } from 'node:fs';
    export default { sdkVersion: 1, capabilities: [], create: () => new Promise((done) => setInterval(() => existsSync('go') && done({}), 20)) };`,
  );
  await server.start();
  expect(await server.get('/ready')).toMatchObject({
    status: 503,
    body: { checks: { 'plugin:slow': { detail: 'Plugin slow has not started' } } },
  });
  expect(await server.cli(['ready'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('has not started'),
  });
  writeFileSync(join(server.folder, 'go'), '');
  await expect.poll(async () => (await server.get('/ready')).status).toBe(200);
  expect((await server.cli(['ready'])).code).toBe(0);
});

const plugin = (fields) =>
  `export default { sdkVersion: 1, capabilities: [], create: () => ({}), ${fields} };`;

test.each([
  ['is missing', { module: './gone.mjs' }, '', 'gone.mjs does not exist'],
  ['is not installed', { module: 'gone' }, '', 'neither bundled'],
  ['is a URL', { module: 'data:text/javascript,1' }, '', 'cannot be loaded from a URL'],
  ['does not parse', {}, 'export default {', 'Unexpected end of input'],
  ['hangs while loading', { timeout: 1 }, 'await new Promise(() => {});', 'no answer within 1s'],
  ['exports nothing', {}, '', 'default export must be an object'],
  ['is for another SDK', {}, plugin('sdkVersion: 2'), 'SDK version 2, and this server has version 1'],
  ['declares an unknown capability', {}, plugin('capabilities: ["telepathy"]'), 'declares telepathy'],
  [
    'lacks a method',
    {},
    plugin('capabilities: ["password"]'),
    'declares password, but has no verifyPassword()',
  ],
  ['throws at start', {}, plugin('create() { throw new Error("no licence") }'), 'no licence'],
  ['is given an unknown setting', { timeuot: 1 }, plugin(''), 'Did you mean plugins.bad.timeout?'],
])('a plugin that %s stops the start with a clear error @slow', async (_name, entry, source, message) => {
  const server = await configured('sqlite', { plugins: { bad: { module: './bad.mjs', ...entry } } });
  writeFileSync(join(server.folder, 'bad.mjs'), source);
  const { code, stderr } = await server.failToStart();
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  expect(stderr).toMatch(/^error: .*plugins?[ .]bad.*\n$/);
});

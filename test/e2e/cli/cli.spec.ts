import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { cleanEnvironment, cli, PASSWORD, PROGRAM, shareServer } from '../../support/authority.ts';
import { freePort, launch, run, temporaryFolder } from '../../support/processes.ts';
import { onBothStores, parts } from '../../support/stores.ts';

test.skipIf(!parts.curl)(
  'a first run with no configuration prints a command that gets a token @slow',
  async () => {
    const cwd = temporaryFolder();
    const env = { AUTHORITY__SERVER__PORT: `${await freePort()}`, AUTHORITY__DATADIRECTORY: "it's data" };
    async function serve() {
      const server = launch(process.execPath, [PROGRAM, 'serve'], {
        cwd,
        env: { ...cleanEnvironment, ...env },
      });
      onTestFinished(() => server.stop('SIGKILL'));
      await expect.poll(() => server.stdout).toContain('Authority is ready');
      return server;
    }
    const first = await serve();
    await expect.poll(() => first.stderr).toContain('/token');
    const { stdout } = await run('sh', ['-c', /^ +(curl .*)$/m.exec(first.stderr)[1]]);
    expect(decodeJwt(JSON.parse(stdout).access_token).sub).toBe('sample');

    const data = join(cwd, "it's data");
    const mode = (path) => (statSync(path).mode & 0o777).toString(8);
    expect([mode(data), ...new Set(readdirSync(data).map((name) => mode(join(data, name))))]).toEqual([
      '700',
      '600',
    ]);
    for (const name of ['sample-client.secret', 'bootstrap.key', 'master.key']) {
      expect(first.stdout + first.stderr).not.toContain(readFileSync(join(data, name), 'utf8').trim());
    }

    expect((await cli(['clients', 'delete', 'sample'], { cwd, env })).code).toBe(0);
    await first.stop();
    const second = await serve();
    expect(JSON.parse((await cli(['clients', 'list', '--json'], { cwd, env })).stdout).items).toEqual([]);
    expect(second.stderr).toBe('');
  },
);

describe('config check', () => {
  test("prints the settings in effect, a plugin's too, with secrets masked, and writes nothing", async () => {
    const cwd = temporaryFolder();
    const key = 'ab'.repeat(32);
    writeFileSync(join(cwd, 'key'), Buffer.from(`\ufeff${key}\r\n`, 'utf16le'));
    writeFileSync(
      join(cwd, 'site.yaml'),
      `masterKeyFile: key\nbootstrap: {apiKey: ${key}}\nplugins: {off: {enabled: false, bind: ${key}}}`,
    );
    const env = {
      AUTHORITY__PLUGINS__STANDARD__LOCKOUT__MAXATTEMPTS: '7',
      AUTHORITY__PLUGINS__STANDARD__LOCKOUT__DURATION: '01:00:00',
    };
    const { code, stdout } = await cli(['config', 'check', '--config', 'site.yaml', '--json'], { cwd, env });
    expect([code, stdout]).toEqual([0, expect.not.stringContaining(key)]);
    expect(JSON.parse(stdout)).toMatchObject({
      bootstrap: { apiKey: '********' },
      plugins: { standard: { lockout: { maxAttempts: 7, duration: '1h' } } },
    });
    expect(readdirSync(cwd).sort()).toEqual(['key', 'site.yaml']);
  });

  test.each([
    [{ AUTHORITY__ISUER: 'x' }, 'Did you mean issuer?'],
    [{ AUTHORITY__MASTERKEY: 'abc' }, 'masterKey must hold 32 bytes'],
    [{ AUTHORITY__BOOTSTRAP__APIKEY: 'short' }, '32 or more'],
    [{ AUTHORITY__BOOTSTRAP__APIKEYFILE: 'gone' }, 'there is no such file'],
    [
      { AUTHORITY__PLUGINS__STANDARD__LOCKOUT__MAXATEMPTS: '1' },
      'Did you mean plugins.standard.lockout.maxAttempts?',
    ],
  ])('exits with 2 for %j', async (env, message) => {
    expect(await cli(['config', 'check'], { env })).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

test('exits with 2 for bad usage, and with 1 when the server cannot be reached', async () => {
  const url = `http://127.0.0.1:${await freePort()}`;
  const results = await Promise.all(
    [
      ['--help'],
      ['frobnicate'],
      ['clients', 'create'],
      ['clients', 'list', '--url', url, '--api-key', 'k'],
    ].map((args) => cli(args)),
  );
  expect(results.map(({ code }) => code)).toEqual([0, 2, 2, 1]);
  expect(results[3].stderr).toContain('Is the server running?');
});

onBothStores('the command line', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  async function json(args, options) {
    const { code, stdout, stderr } = await server.cli([...args, '--json'], options);
    expect(code, stderr).toBe(0);
    return JSON.parse(stdout);
  }

  test('takes a client from creation to deletion @slow', async () => {
    const { clientSecret } = await json([
      'clients',
      'create',
      'ci/main',
      '--scope',
      'a,b',
      '--audience',
      'x',
      '--audience',
      'y',
      '--display-name',
      'CI',
    ]);
    const token = (options, ...more) => server.cli(['token', '--client-id', 'ci/main', ...more], options);
    const { stdout } = await token({ input: `${clientSecret}\r\n` }, '--scope', 'a', '--audience', 'y');
    expect(decodeJwt(stdout.trim())).toMatchObject({ sub: 'ci/main', scope: 'a', aud: 'y' });
    expect((await json(['tokens', 'list', '--client-id', 'ci/main'])).items).toEqual([
      await json(['tokens', 'get', decodeJwt(stdout.trim()).jti]),
    ]);

    expect(
      await json([
        'clients',
        'update',
        'ci/main',
        '--display-name',
        '',
        '--auth-method',
        'client_secret_post',
      ]),
    ).not.toHaveProperty('displayName');
    writeFileSync(join(server.folder, 'secret'), '\ufeffa+b/c :=%é\r\n');
    const { secrets } = await json(['clients', 'rotate-secret', 'ci/main', '--secret-file', 'secret']);
    await json(['clients', 'retire-secret', 'ci/main', secrets[0].secretId]);
    expect((await token({}, '--secret-file', 'secret', '--post')).code).toBe(0);
    expect(await token({ env: { AUTHORITY_CLIENT_SECRET: clientSecret } }, '--post')).toEqual({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('invalid_client'),
    });
    await json(['clients', 'delete', 'ci/main']);
    expect(await server.cli(['clients', 'get', 'ci/main'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('There is no client'),
    });
  });

  test('manages a user by name @slow', async () => {
    const client = await server.createClient();
    const user = await json(['users', 'create', 'Ada', '--role', 'r', '--attribute', 'locale=nb'], {
      input: `${PASSWORD}\n`,
    });
    expect(user).toMatchObject({ username: 'Ada', roles: ['r'], attributes: { locale: 'nb' } });
    await json(['users', 'set-password', 'ada'], { input: `new ${PASSWORD}` });
    expect((await server.signIn(client, { username: 'ada', password: `new ${PASSWORD}` })).status).toBe(200);
    expect((await json(['users', 'disable', user.subjectId])).enabled).toBe(false);
    expect(await server.cli(['users', 'delete', 'ad'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no user named ad'),
    });
    expect(await server.cli(['users', 'create', 'bob'], { input: 'short' })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('password must have at least 12'),
    });
  });

  test('prints a table that no name can break, and fetches every page', async () => {
    for (const clientId of ['t1', 't2', 't3'])
      await server.createClient({ clientId, displayName: 'a\n\x1b[2Jb' });
    const remote = {
      cwd: temporaryFolder(),
      env: { AUTHORITY_URL: `${server.url}/`, AUTHORITY_API_KEY: server.settings.bootstrap.apiKey },
    };
    const { stdout } = await server.cli(
      ['clients', 'list', '--search', 't', '--limit', '2', '--all'],
      remote,
    );
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => line.split(' ')[0]),
    ).toEqual(['clientId', 't1', 't2', 't3']);
    expect((await server.cli(['clients', 'get', 't1'])).stdout).toContain('a\\n\\u001b[2Jb');
  });

  test("does not send this host's key to another URL", async () => {
    const seen = [];
    const port = await freePort();
    const other = createServer((request, response) => response.end(`${seen.push(request.headers)}`)).listen(
      port,
      '127.0.0.1',
    );
    onTestFinished(() => void other.close());
    expect((await server.cli(['clients', 'list', '--url', `http://127.0.0.1:${port}`])).code).toBe(2);
    expect(seen).toEqual([]);
  });
});

import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, test } from 'vitest';
import { freePort, launch, run, temporaryFolder } from '../support/processes.ts';

const root = temporaryFolder();
const repository = join(root, 'repository');

/** What npm and vitest add to the environment, but for where packages come from. */
const ADDED = /^(npm_(?!config_(registry|cache|userconfig|nodedir)$)|AUTHORITY_|VITEST|NODE(_ENV)?$)/;

/** As in a newcomer's shell: the machine's own Node, and nothing of the checkout. */
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !ADDED.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
};

async function must(command, args, cwd) {
  const { code, stdout, stderr } = await run(command, args, { cwd, env });
  if (code !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stderr}\n${stdout}`);
  return stdout;
}

function folder(name) {
  mkdirSync(join(root, name));
  return join(root, name);
}

/** Starts the server, pastes the command that it prints, and stops it. */
async function firstToken(command, args, cwd) {
  const server = launch(command, args, {
    cwd,
    env: { ...env, AUTHORITY__SERVER__PORT: `${await freePort()}` },
    detached: true,
  });
  try {
    for (const deadline = Date.now() + 360_000; !/^ +curl .*\n/m.test(server.stderr); await sleep(200)) {
      if (server.ended || Date.now() > deadline) throw new Error(`No first run:\n${server.stderr}`);
    }
    const answer = await must('sh', ['-c', /^ +(curl .*)$/m.exec(server.stderr)[1]], cwd);
    return { claims: decodeJwt(JSON.parse(answer).access_token), output: server.stdout + server.stderr };
  } finally {
    // npm stands between us and the server, so the signal goes to the group that we started.
    if (!server.ended) process.kill(-server.pid, 'SIGTERM');
    await server.exited;
  }
}

beforeAll(async () => {
  const files = await must('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((name) => name && existsSync(name))) {
    mkdirSync(dirname(join(repository, file)), { recursive: true });
    cpSync(file, join(repository, file));
  }
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@localhost'];
  for (const args of [['init'], ['add', '--all'], [...identity, 'commit', '--message=test']])
    await must('git', args, repository);
});

afterAll(() => rmSync(root, { recursive: true, force: true }));

describe.concurrent('in a fresh clone', () => {
  const cwd = join(root, 'clone');

  test.sequential('npm start alone serves, with no warning', async ({ expect }) => {
    await must('git', ['clone', repository, 'clone'], root);
    const { claims, output } = await firstToken('npm', ['start'], cwd);
    expect(claims.sub).toBe('sample');
    expect(output).not.toMatch(/warn|deprecat/i);
  });

  test.sequential(
    'npm run dev serves each edit, outlives a syntax error, and ends with its server',
    async ({ expect }) => {
      const port = await freePort();
      const dev = launch('npm', ['run', 'dev'], {
        cwd,
        env: { ...env, AUTHORITY__SERVER__PORT: `${port}` },
        detached: true,
      });
      const homePage = () =>
        fetch(`http://127.0.0.1:${port}/`).then(
          (answer) => answer.text(),
          () => 'down',
        );
      const eventually = (read) => expect.poll(read, { timeout: 180_000, interval: 200 });
      const file = join(cwd, 'libs/platform/src/pages/home.controller.tsx');
      const source = readFileSync(file, 'utf8');
      // As most editors save: a new file takes the old one's name.
      const save = (text) => {
        writeFileSync(`${file}~`, text);
        renameSync(`${file}~`, file);
      };
      try {
        await eventually(homePage).toContain('For operators');
        save(`${source} const`);
        await eventually(() => dev.stderr).toContain('The build failed');
        expect(await homePage()).toBe('down');
        save(source.replace('For operators', 'Replaced'));
        await eventually(homePage).toContain('Replaced');
        writeFileSync(file, source.replace('For operators', 'Written in place'));
        await eventually(homePage).toContain('Written in place');
      } finally {
        if (!dev.ended) process.kill(-dev.pid, 'SIGINT');
        await dev.exited;
      }
      expect(await homePage()).toBe('down');
    },
  );
});

test.concurrent('the package installs from a git URL, and serves', async ({ expect }) => {
  const cwd = folder('from-git');
  writeFileSync(join(cwd, 'package.json'), '{}');
  await must('npm', ['install', '--no-audit', `git+${pathToFileURL(repository)}`], cwd);
  const { claims } = await firstToken(join(cwd, 'node_modules/.bin/authority'), ['serve'], cwd);
  expect(claims.sub).toBe('sample');
});

test.concurrent('the verifier packs alone, and brings only jose with it', async ({ expect }) => {
  const cwd = folder('verifier');
  writeFileSync(join(cwd, 'package.json'), '{}');
  const tarball = (
    await must('npm', ['pack', '--silent', '--pack-destination', cwd, './libs/verifier'])
  ).trim();
  await must('npm', ['install', '--no-audit', `./${tarball}`], cwd);
  expect(readdirSync(join(cwd, 'node_modules')).filter((name) => /^\w/.test(name))).toEqual([
    'authority-verifier',
    'jose',
  ]);
  const script = `const { Verifier } = await import('authority-verifier');
    const verifier = new Verifier({ issuer: 'https://id.example.com', audience: 'api', mirror: '.', stateFile: false });
    await verifier.verify('a.b.c').catch((error) => console.log(error.code))`;
  expect(await must('node', ['--input-type=module', '--eval', script], cwd)).toBe('bundle_unavailable\n');
});

test.concurrent('the tarball installs globally, serves, and holds the plugin SDK', async ({ expect }) => {
  const cwd = folder('from-tarball');
  const tarball = (await must('npm', ['pack', '--silent', '--pack-destination', cwd])).trim();
  await must('npm', ['install', '--global', '--prefix', cwd, `./${tarball}`], cwd);
  const { claims } = await firstToken(join(cwd, 'bin/authority'), ['serve'], cwd);
  expect(claims.sub).toBe('sample');

  const script = `const sdk = { ...(await import('authority/plugin-sdk')), ...(await import('authority/plugin-sdk/testing')) };
    console.log(typeof sdk.definePlugin, typeof sdk.pluginContract)`;
  expect(await must('node', ['--input-type=module', '--eval', script], join(cwd, 'lib'))).toBe(
    'function function\n',
  );
});

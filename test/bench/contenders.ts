import { randomBytes } from 'node:crypto';
import { openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, launch, run, temporaryFolder, waitForPort } from '../support/processes.ts';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const PROGRAM = here('../../dist/apps/cli/src/main.js');

export const CLIENT = { clientId: 'bench', clientSecret: randomBytes(32).toString('hex') };
export const ON_SERVER_CORE = ['taskset', '-c', '0'];

/** Starts a Node program on the server's core, with its log going to a file. */
async function start(name, args, port, { folder = temporaryFolder(), env } = {}) {
  const [command, ...rest] = [...ON_SERVER_CORE, process.execPath, ...args];
  const startedAt = performance.now();
  const stdio = ['ignore', openSync(join(folder, 'log'), 'a'), 'pipe'];
  const running = launch(command, rest, { cwd: folder, env: { PATH: process.env.PATH, ...env }, stdio });
  await waitForPort(port, running);
  const url = `http://127.0.0.1:${port}`;
  if (!(await fetch(`${url}/jwks`)).ok) throw new Error(`${name} does not serve its keys`);
  const proc = (file) => readFileSync(`/proc/${running.pid}/${file}`, 'utf8');
  return {
    name,
    url,
    folder,
    readySeconds: (performance.now() - startedAt) / 1000,
    residentMb: () => (Number(/VmRSS:\s+(\d+)/.exec(proc('status'))[1]) * 1024) / 1e6,
    stop: () => running.stop(),
  };
}

export async function startPlainProvider() {
  const port = await freePort();
  const env = { PORT: port, CLIENT_ID: CLIENT.clientId, CLIENT_SECRET: CLIENT.clientSecret };
  return start('oidc-provider, storing nothing', [here('plain-provider.ts')], port, { env });
}

/** As shipped, but for rate limits that the load does not reach: the limiter, logs and audit all run. */
export async function startAuthority(name, connectionString) {
  const port = await freePort();
  const folder = temporaryFolder();
  const apiKey = randomBytes(32).toString('hex');
  const roomy = { permitLimit: 1_000_000_000 };
  const settings = {
    issuer: `http://127.0.0.1:${port}`,
    storage: { connectionString },
    bootstrap: { apiKey },
    security: { rateLimiting: { token: roomy, internal: roomy } },
  };
  writeFileSync(join(folder, 'authority.yaml'), JSON.stringify(settings));
  const profile = process.env.BENCH_PROFILE
    ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
    : [];
  const server = await start(name, [...profile, PROGRAM, 'serve'], port, {
    folder,
  });
  const headers = (server.adminHeaders = {
    authorization: `Bearer ${apiKey}`,
    'content-type': 'application/json',
  });
  server.cli = async (...args) => (await run(process.execPath, [PROGRAM, ...args], { cwd: folder })).stdout;
  server.admin = async (method, path, body) => {
    const answer = await fetch(`${server.url}/internal${path}`, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });
    if (!answer.ok) throw new Error(`${name}: ${await answer.text()}`);
    return answer.json();
  };
  await server.admin('POST', '/clients', {
    ...CLIENT,
    allowedGrantTypes: ['client_credentials'],
    allowedScopes: ['read'],
    audiences: ['api'],
  });
  return server;
}

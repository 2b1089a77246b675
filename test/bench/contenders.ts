// Each start function answers a contender: its process, its URLs, and the workloads that it can do.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, run, temporaryFolder } from '../support/processes.ts';
import { callJson, ONE_ARENA, startOnCore } from './processes.ts';
import { CLIENT, USERS } from './workloads.ts';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const PROGRAM = process.env.BENCH_PROGRAM ?? here('../../dist/apps/cli/src/main.js');

async function startScript(name, script, workloads) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const env = { PORT: port, CLIENT_ID: CLIENT.clientId, CLIENT_SECRET: CLIENT.clientSecret };
  const running = await startOnCore([process.execPath, here(script)], `${url}/jwks`, temporaryFolder(), {
    ...env,
    ...ONE_ARENA,
  });
  return { ...running, name, workloads, urls: { token: `${url}/token`, jwks: `${url}/jwks` } };
}

export const startPlainProvider = () =>
  startScript('oidc-provider, storing nothing', 'plain-provider.ts', ['Client credentials', 'DPoP']);
export const startFloor = () => startScript('The floor', 'floor.ts', ['Client credentials']);

/** As deployed by the manual, but for rate limits that the load does not reach: the limiter, logs and audit all run. */
export async function startAuthority(name, { connectionString, databasePid }, more = {}) {
  const [url, folder, apiKey] = [
    `http://127.0.0.1:${await freePort()}`,
    temporaryFolder(),
    CLIENT.clientSecret,
  ];
  const roomy = { permitLimit: 1_000_000_000 };
  const settings = {
    issuer: url,
    storage: { connectionString },
    bootstrap: { apiKey },
    security: { rateLimiting: { token: roomy, internal: roomy } },
    ...more,
  };
  writeFileSync(join(folder, 'authority.yaml'), JSON.stringify(settings));
  const profile = process.env.BENCH_PROFILE
    ? ['--cpu-prof', `--cpu-prof-dir=${process.env.BENCH_PROFILE}`]
    : [];
  const start = () =>
    startOnCore([process.execPath, ...profile, PROGRAM, 'serve'], `${url}/jwks`, folder, ONE_ARENA);
  const first = await start();
  const adminHeaders = { authorization: `Bearer ${apiKey}` };
  const admin = (method, path, body) => callJson(`${url}/internal${path}`, method, body, adminHeaders);
  await admin('POST', '/clients', {
    ...CLIENT,
    allowedGrantTypes: ['client_credentials', 'password', 'refresh_token'],
    allowedScopes: ['read'],
    audiences: ['api'],
  });
  for (const user of USERS) await admin('POST', '/users', user);
  await first.stop();
  return {
    ...(await start()),
    firstStartSeconds: first.readySeconds,
    name,
    url,
    databasePid,
    connectionString: connectionString.replace('sqlite:', `sqlite:${folder}/`),
    urls: { token: `${url}/token`, jwks: `${url}/jwks`, introspect: `${url}/introspect` },
    refreshScope: 'read offline_access',
    adminHeaders,
    admin,
    cli: async (...args) => (await run(process.execPath, [PROGRAM, ...args], { cwd: folder })).stdout,
    checkRecord: ({ jti }) => admin('GET', `/tokens/${jti}`),
  };
}

/** With the provider casbin, 50 roles and 50 rules, of which a role and a rule bear on the scope that is asked for. */
export async function startWithPolicy(name, store) {
  const server = await startAuthority(name, store, { authorization: { provider: 'casbin' } });
  const names = Array.from({ length: 50 }, (_, index) => (index === 0 ? 'read' : `scope-${index}`));
  const conditions = [{ attribute: 'tenant', values: ['barred'] }];
  await server.admin('POST', '/apply', {
    roles: names
      .map((role) => ({ role, scopes: [role], members: [CLIENT.clientId] }))
      .map((role, index) => (index === 0 ? role : { ...role, members: [] })),
    policies: names.map((id) => ({
      id,
      effect: 'deny',
      subject: '*',
      resource: 'scope',
      action: id,
      conditions,
    })),
  });
  return { ...server, workloads: ['Client credentials'] };
}

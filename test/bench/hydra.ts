import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, temporaryFolder } from '../support/processes.ts';
import { goProgram, mustRun } from '../support/tools.ts';
import { callJson, startOnCore } from './processes.ts';
import { CLIENT, getToken, USERS } from './workloads.ts';

const VERSION = 'v2.3.0';
/** As its own go.mod has it. */
const OWN_FORK = 'github.com/gobuffalo/pop/v6=github.com/ory/pop/v6@v6.2.1-0.20241121111754-e5dfc0f3344b';
const APP = 'http://127.0.0.1/app';

/** It has no password grant and no DPoP. `--dev` is what lets it serve plain HTTP. */
export async function startHydra(postgres) {
  const program = await goProgram('hydra', 'github.com/ory/hydra/v2', VERSION, OWN_FORK);
  const [port, adminPort, folder] = [await freePort(), await freePort(), temporaryFolder()];
  const [url, admin] = [`http://127.0.0.1:${port}`, `http://127.0.0.1:${adminPort}/admin`];
  await postgres.create('hydra');
  const settings = {
    // With fewer connections than requests at once, it deadlocks.
    dsn: `postgres://bench@127.0.0.1:${postgres.port}/hydra?sslmode=disable&max_conns=80&max_idle_conns=80`,
    serve: { public: { host: '127.0.0.1', port }, admin: { host: '127.0.0.1', port: adminPort } },
    urls: { self: { issuer: url }, login: APP, consent: APP },
    secrets: { system: [randomBytes(32).toString('hex')] },
    strategies: { access_token: 'jwt' },
    // By default it spends 25,000 rounds of PBKDF2 on the client's secret in each request. We and Keycloak spend none.
    oauth2: { hashers: { algorithm: 'pbkdf2', pbkdf2: { iterations: 1 } } },
  };
  writeFileSync(join(folder, 'hydra.yaml'), JSON.stringify(settings));
  await mustRun(program, ['migrate', 'sql', 'up', '--yes', settings.dsn]);
  const running = await startOnCore(
    [program, 'serve', 'all', '--dev', '--sqa-opt-out', '--config', 'hydra.yaml'],
    `${url}/health/ready`,
    folder,
  );
  for (const set of ['hydra.jwt.access-token', 'hydra.openid.id-token']) {
    await callJson(`${admin}/keys/${set}`, 'DELETE');
    await callJson(`${admin}/keys/${set}`, 'POST', { alg: 'ES256', kid: set, use: 'sig' });
  }
  await callJson(`${admin}/clients`, 'POST', {
    client_id: CLIENT.clientId,
    client_secret: CLIENT.clientSecret,
    grant_types: ['client_credentials', 'authorization_code', 'refresh_token'],
    scope: 'read offline_access',
    audience: ['api'],
    redirect_uris: [APP],
  });
  const urls = {
    token: `${url}/oauth2/token`,
    jwks: `${url}/.well-known/jwks.json`,
    introspect: `${admin}/oauth2/introspect`,
  };

  /** Plays the browser and the sign-in application. */
  async function newSession(index) {
    const cookies = [];
    async function visit(page) {
      const { headers } = await fetch(page, { redirect: 'manual', headers: { cookie: cookies.join('; ') } });
      cookies.unshift(...headers.getSetCookie().map((line) => line.split(';')[0]));
      return new URL(headers.get('location')).searchParams;
    }
    let query = await visit(
      `${url}/oauth2/auth?client_id=bench&response_type=code&scope=read+offline_access&state=12345678`,
    );
    for (const [step, body] of Object.entries({
      login: { subject: USERS[index].username },
      consent: { grant_scope: ['read', 'offline_access'] },
    })) {
      const challenge = new URLSearchParams({ [`${step}_challenge`]: query.get(`${step}_challenge`) });
      query = await visit(
        (await callJson(`${admin}/oauth2/auth/requests/${step}/accept?${challenge}`, 'PUT', body))
          .redirect_to,
      );
    }
    return getToken({ urls }, `grant_type=authorization_code&code=${query.get('code')}`);
  }
  return {
    ...running,
    name: `Hydra ${VERSION.slice(1)}`,
    databasePid: postgres.pid,
    urls,
    newSession,
    workloads: ['Client credentials', 'Refresh', 'Introspection'],
  };
}

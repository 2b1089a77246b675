import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, freePort, temporaryFolder } from '../support/processes.ts';
import { mustRun } from '../support/tools.ts';
import { callJson, startOnCore } from './processes.ts';
import { CLIENT, USERS } from './workloads.ts';

const VERSION = '26.7.3';

async function install(env) {
  const folder = join(CACHE, `keycloak-${VERSION}`);
  const [archive, home] = [
    join(folder, `keycloak-quarkus-dist-${VERSION}.tar.gz`),
    join(folder, `keycloak-${VERSION}`),
  ];
  if (!existsSync(archive))
    await mustRun('mvn', [
      '-q',
      '-B',
      'dependency:copy',
      `-Dartifact=org.keycloak:keycloak-quarkus-dist:${VERSION}:tar.gz`,
      `-DoutputDirectory=${folder}`,
    ]);
  if (!existsSync(home)) await mustRun('tar', ['-C', folder, '-xzf', archive]);
  if (
    !existsSync(join(home, 'lib/quarkus/build-system.properties')) ||
    !(await mustRun(join(home, 'bin/kc.sh'), ['show-config'], { env })).includes('postgres')
  )
    await mustRun(join(home, 'bin/kc.sh'), ['build', '--db=postgres'], { env });
  return join(home, 'bin/kc.sh');
}

const REALM = {
  realm: 'bench',
  enabled: true,
  defaultSignatureAlgorithm: 'ES256',
  revokeRefreshToken: true,
  accessTokenLifespan: 600,
  clientScopes: [
    { name: 'read', protocol: 'openid-connect', attributes: { 'include.in.token.scope': 'true' } },
  ],
  clients: [
    {
      clientId: CLIENT.clientId,
      secret: CLIENT.clientSecret,
      serviceAccountsEnabled: true,
      directAccessGrantsEnabled: true,
      fullScopeAllowed: false,
      defaultClientScopes: ['read'],
      // It lets a client introspect only tokens that are addressed to it.
      protocolMappers: [
        {
          name: 'audience',
          protocol: 'openid-connect',
          protocolMapper: 'oidc-audience-mapper',
          config: { 'included.client.audience': CLIENT.clientId, 'access.token.claim': 'true' },
        },
      ],
    },
  ],
  users: USERS.map(({ username, password }) => ({
    username,
    enabled: true,
    email: `${username}@example.com`,
    firstName: 'A',
    lastName: 'B',
    credentials: [{ type: 'password', value: password }],
  })),
};

/** An optimised build in production mode, as one node, with Argon2 at our cost. */
export async function startKeycloak(postgres) {
  const [port, folder, password] = [await freePort(), temporaryFolder(), randomUUID()];
  const url = `http://127.0.0.1:${port}`;
  const java = {
    PATH: process.env.PATH,
    JAVA_HOME: process.env.JAVA_HOME,
    JAVA_OPTS_KC_HEAP: '-Xms256m -Xmx1g',
  };
  await postgres.create('keycloak');
  const command = [
    await install(java),
    'start',
    '--optimized',
    '--http-enabled=true',
    '--http-host=127.0.0.1',
    `--http-port=${port}`,
    `--hostname=${url}`,
    '--cache=local',
    `--db-url=jdbc:postgresql://127.0.0.1:${postgres.port}/keycloak`,
    '--db-username=bench',
    '--spi-password-hashing--argon2--memory=19456',
    '--spi-password-hashing--argon2--iterations=2',
  ];
  const start = (realm) =>
    startOnCore(command, `${url}/realms/${realm}`, folder, {
      ...java,
      KC_BOOTSTRAP_ADMIN_USERNAME: 'admin',
      KC_BOOTSTRAP_ADMIN_PASSWORD: password,
    });
  const first = await start('master');
  const signIn = await fetch(`${url}/realms/master/protocol/openid-connect/token`, {
    method: 'POST',
    body: new URLSearchParams({
      grant_type: 'password',
      client_id: 'admin-cli',
      username: 'admin',
      password,
    }),
  });
  const headers = { authorization: `Bearer ${(await signIn.json()).access_token}` };
  await callJson(`${url}/admin/realms`, 'POST', REALM, headers);
  const [{ id }] = await callJson(
    `${url}/admin/realms/bench/users?username=user-1&exact=true`,
    'GET',
    undefined,
    headers,
  );
  const [{ credentialData }] = await callJson(
    `${url}/admin/realms/bench/users/${id}/credentials`,
    'GET',
    undefined,
    headers,
  );
  if (!/"hashIterations":2,"algorithm":"argon2".*"19456"/.test(credentialData))
    throw new Error(`Keycloak hashes at another cost: ${credentialData}`);
  await first.stop();
  const base = `${url}/realms/bench/protocol/openid-connect`;
  return {
    ...(await start('bench')),
    firstStartSeconds: first.readySeconds,
    name: `Keycloak ${VERSION}`,
    databasePid: postgres.pid,
    urls: { token: `${base}/token`, jwks: `${base}/certs`, introspect: `${base}/token/introspect` },
    // On one core its compiler needs this long.
    warmUpSeconds: (workload) => ({ 'Client credentials': 120, Password: 10 })[workload] ?? 40,
  };
}

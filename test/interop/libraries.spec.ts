import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { PASSWORD, started } from '../support/authority.ts';
import { pem } from '../support/keys.ts';
import { mustRun, pythonWith } from '../support/tools.ts';
import { CALLBACK, Visitor } from '../support/visitor.ts';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** A server, its clients, and a person who signs in at any URL that is posted to `person`. */
async function setUp() {
  const server = await started('sqlite');
  const user = await server.createUser({ email: 'person@example.com' });
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const [client, byKey, device] = await Promise.all([
    server.createClient({
      clientSecret: 'a+b/c :=%secret',
      audiences: ['api'],
      redirectUris: [CALLBACK],
      requirePkce: false,
      allowedGrantTypes: ['client_credentials', 'password', 'authorization_code', 'refresh_token'],
    }),
    server.createClient({ audiences: ['api'], jwks: { keys: [publicKey.export({ format: 'jwk' })] } }),
    server.createClient({ confidential: false, allowedGrantTypes: ['device_code', 'refresh_token'] }),
  ]);
  const person = createServer(async (request, response) => {
    const visitor = new Visitor(server);
    await visitor.open((await text(request)).slice(server.url.length));
    if (visitor.page.path.startsWith('/device'))
      await visitor.submit({
        user_code: new URL(visitor.page.path, server.url).searchParams.get('user_code'),
      });
    if (visitor.page.title === 'Sign in') await visitor.signIn(user).then(() => visitor.allow());
    response.end(visitor.page.headers.location);
  });
  await once(person.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => person.close());
  const given = {
    issuer: server.url,
    clientId: client.clientId,
    clientSecret: client.clientSecret,
    keyClientId: byKey.clientId,
    privateKey: pem(privateKey),
    deviceClientId: device.clientId,
    username: user.username,
    password: PASSWORD,
    callback: CALLBACK,
    person: `http://127.0.0.1:${person.address().port}`,
  };
  const { subjectId, email } = user;
  return {
    given,
    env: { ...process.env, GIVEN: JSON.stringify(given) },
    common: {
      machine: client.clientId,
      password: subjectId,
      signedIn: subjectId,
      refreshed: subjectId,
      email,
    },
  };
}

test('Authlib validates the metadata and the tokens, and completes each grant', async () => {
  const [bin, { given, env, common }] = await Promise.all([
    pythonWith('authlib', ['authlib==1.9.12', 'requests']),
    setUp(),
  ]);
  // Authlib takes plain HTTP only when told to.
  const output = await mustRun(`${bin}/python`, [here('authlib_client.py')], {
    env: { ...env, AUTHLIB_INSECURE_TRANSPORT: '1' },
  });
  expect(JSON.parse(output)).toEqual({ ...common, byKey: given.keyClientId, activeAfterRevoking: false });
});

test('x/oauth2 and go-oidc complete each grant', async () => {
  const { env, common } = await setUp();
  expect(JSON.parse(await mustRun('go', ['run', '.'], { env, cwd: here('go-client') }))).toEqual({
    ...common,
    device: common.signedIn,
  });
});

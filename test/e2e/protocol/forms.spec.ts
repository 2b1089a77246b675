import { decodeJwt } from 'jose';
import { beforeAll, expect, test } from 'vitest';
import { basic, shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const FORM = 'application/x-www-form-urlencoded';
const MACHINE = 'grant_type=client_credentials';
const PATHS = ['/token', '/introspect', '/revoke', '/par', '/device/authorize'];

onBothStores('the form of a client', (driver) => {
  let server, client;
  shareServer(driver, {}, (running) => (server = running));
  beforeAll(async () => {
    client = await server.createClient({ audiences: ['x', 'y', 'z'] });
  });

  const post = (path, body, headers) =>
    server.request('POST', path, {
      body,
      headers: { authorization: basic(client), 'content-type': FORM, ...headers },
    });
  const refusal = ({ status, body }) => `${status} ${body.error}: ${body.error_description}`;
  const stranger = () => ({ authorization: basic({ ...client, clientSecret: 'wrong' }) });

  test.each([
    ['/token', 'grant_type=', "invalid_request: missing required parameter 'grant_type'"],
    ['/token', `${MACHINE}&${MACHINE}`, "invalid_request: 'grant_type' parameter must not be provided twice"],
    ['/token', 'grant_type=constructor', 'unsupported_grant_type: unsupported grant_type requested'],
    [
      '/token',
      'grant_type=authorization_code&code=a&code=b',
      'unauthorized_client: requested grant type is not allowed for this client',
    ],
    [
      '/token',
      'grant_type=password&username=a&username=a&otp=&otp=',
      "invalid_request: 'username' and 'otp' parameters must not be provided twice",
    ],
    ['/token', `${MACHINE}&scope=a+b%22`, 'invalid_scope: scope contains invalid characters'],
    ['/introspect', 'token=', "invalid_request: missing required parameter 'token'"],
    ['/revoke', 'token=a&token=b', "invalid_request: 'token' parameter must not be provided twice"],
  ])('%s refuses %s, but only once the client has authenticated', async (path, body, expected) => {
    expect(refusal(await post(path, body))).toBe(`400 ${expected}`);
    expect((await post(path, body, stranger())).status).toBe(401);
  });

  test.each(PATHS)('%s refuses what it cannot read before it looks at the client', async (path) => {
    const send = (body, headers) => post(path, body, { ...stranger(), ...headers });
    expect(refusal(await send('{}', { 'content-type': 'application/json' }))).toBe(
      `400 invalid_request: only ${FORM} content-type bodies are supported on POST ${path}`,
    );
    expect(refusal(await send('client_id=a&client_id=a'))).toBe(
      "400 invalid_request: 'client_id' parameter must not be provided twice",
    );
    expect((await send('a=b', { 'content-encoding': 'gzip' })).status).toBe(415);
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      expect((await send('x'.repeat(56 * 1024), headers)).status).toBe(401);
      expect((await send('x'.repeat(56 * 1024 + 1), headers)).status).toBe(413);
    }
  });

  test("ignores stray spaces, empty values, a claimed charset, and unknown or other grants' parameters", async () => {
    const { body } = await post(
      '/token',
      'grant_type=+client_credentials+&scope=+b%09a+&client_secret=&other=1&other=2&code=1&code=2&audience=x&audience=y',
      { 'content-type': `${FORM.toUpperCase()}; charset=utf-16` },
    );
    expect(decodeJwt(body.access_token)).toMatchObject({ scope: 'a b', aud: ['x', 'y'] });
  });
});

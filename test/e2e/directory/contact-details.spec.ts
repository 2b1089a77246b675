import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, PASSWORD, shareServer } from '../../support/authority.ts';
import { inspect, shareChromium } from '../../support/chromium.ts';
import { onBothStores, parts } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const allowedScopes = ['openid', 'profile', 'email', 'phone', 'address'];
const phoneNumber = '+47 22 12 34 56';
const address = {
  formatted: 'Storgata 1\n0155 Oslo',
  street_address: 'Storgata 1',
  locality: 'Oslo',
  region: 'Østlandet',
  postal_code: '0155',
  country: 'Norway',
};

/** Keeps fields of its own under our names, and cannot decide about the scopes phone and address. */
const FOREIGN = `
  const user = { id: '1', username: 'u', phoneNumber: 5550100, address: 'fe80::1', updatedAtSeconds: 'today' };
  export default {
    sdkVersion: 1,
    capabilities: ['password', 'authorization'],
    create: () => ({
      verifyPassword: async (username) => ({ user: { ...user, id: username, username } }),
      findUser: async (id) => ({ ...user, id, username: id }),
      decide: async ({ subject, action }) =>
        subject.attributes?.mute === action ? { allowed: false, undecided: true } : { allowed: true },
    }),
  };`;

onBothStores("a user's phone number, address and time of change", (driver) => {
  let server, client;
  const hasBrowser = parts.chromium && driver === 'sqlite';
  const newPage = hasBrowser && shareChromium();
  shareServer(driver, {}, async (running) => {
    server = running;
    client = await server.createClient({ allowedScopes });
  });
  const patch = ({ subjectId }, changes) => server.admin('PATCH', `/users/${subjectId}`, changes);
  const read = async ({ subjectId }) => (await server.admin('GET', `/users/${subjectId}`)).body;
  const userinfo = async ({ access_token }) =>
    (await server.get('/userinfo', { authorization: `Bearer ${access_token}` })).body;
  const tokensOf = async (user, scope) => (await server.signIn(client, user, { scope })).body;

  test('are each released by their own scope', async () => {
    const user = await server.createUser({ phoneNumber, address });
    for (const [scope, claims] of [
      ['openid phone', [phoneNumber, undefined]],
      ['openid address', [undefined, address]],
      ['openid profile email', [undefined, undefined]],
    ]) {
      const tokens = await tokensOf(user, scope);
      for (const each of [decodeJwt(tokens.id_token), await userinfo(tokens)])
        expect([each.phone_number, each.address]).toEqual(claims);
    }
    const nobody = await server.createUser();
    expect(await userinfo(await tokensOf(nobody, 'openid phone address'))).toEqual({ sub: nobody.subjectId });
  });

  test('are named on the consent page, and withheld if a role reserves their scopes', async ({
    onTestFinished,
  }) => {
    const [app, visitor] = [await server.createClient({ ...WEB_APP, allowedScopes }), new Visitor(server)];
    const [user, scope] = [await server.createUser({ phoneNumber, address }), 'openid phone address'];
    await visitor.authorize(app, { scope });
    expect((await visitor.signIn(user)).text).toMatch(/See your postal address/);
    const earlier = await visitor.tokens(app, user, { scope });
    await server.admin('PUT', '/roles/reachable', { scopes: ['phone', 'address'] });
    onTestFinished(() => server.admin('PUT', '/roles/reachable', { scopes: [] }));
    expect(await userinfo(earlier)).toEqual({ sub: user.subjectId });
    expect((await visitor.tokens(app, user, { scope })).scope).toBe('openid');
  });

  test('outrank the attribute phone_number, which counts otherwise', async () => {
    const user = await server.createUser({ attributes: { phone_number: '+1 555 0100' } });
    const tokens = await tokensOf(user, 'openid phone');
    expect((await userinfo(tokens)).phone_number).toBe('+1 555 0100');
    await patch(user, { phoneNumber });
    expect((await userinfo(tokens)).phone_number).toBe(phoneNumber);
  });

  test('are replaced and removed by the admin API, which audits no value', async () => {
    const user = await server.createUser({ phoneNumber: ` ${phoneNumber} `, address: ' Storgata 1\nOslo ' });
    expect(await read(user)).toMatchObject({ phoneNumber, address: { formatted: 'Storgata 1\nOslo' } });
    const changed = await patch(user, { address: { streetAddress: 'Torget 2', postalCode: '5014' } });
    expect([changed.body.phoneNumber, changed.body.address]).toEqual([
      phoneNumber,
      { street_address: 'Torget 2', postal_code: '5014' },
    ]);
    expect(await server.eventsOf(changed)).toMatchObject([{ event: 'admin.call' }]);
    expect(JSON.stringify(server.logs())).not.toMatch(/Torget|Storgata|22 12 34/);
    await patch(user, { phoneNumber: null, address: null });
    expect(Object.keys(await read(user)).filter((name) => /phone|address/.test(name))).toEqual([]);
  });

  test('are refused when malformed, with the cause', async () => {
    const user = await server.createUser();
    for (const [changes, cause] of [
      [{ phoneNumber: 'ask me' }, 'phoneNumber must be a phone number'],
      [{ phoneNumber: 5550100 }, 'phoneNumber must be of type string'],
      [{ address: ' ' }, 'address must not be empty'],
      [{ address: {} }, 'address must have at least one of'],
      [{ address: ['Oslo'] }, 'address must be a text, or an object'],
      [{ address: { city: 'Oslo' } }, /address\.city is not a known field|texts named .*locality/],
      [{ address: { postal_code: 155 } }, 'texts named'],
      [{ address: { postal_code: '1', postalCode: '2' } }, 'both of its spellings'],
      [{ address: { locality: 'x'.repeat(1025) } }, 'address.locality must be at most 1024 bytes'],
    ]) {
      const { status, body } = await patch(user, changes);
      expect([status, body.detail]).toEqual([400, expect.stringMatching(cause)]);
    }
  });

  test('pass from an invite to its user', async () => {
    const { url } = await server.created('/invites', {
      kind: 'user',
      template: { username: 'invited', phoneNumber, address: 'Oslo' },
    });
    const visitor = new Visitor(server);
    await visitor.open(url.slice(server.url.length));
    await visitor.submit({ password: PASSWORD, again: PASSWORD });
    expect((await server.admin('GET', '/users?search=invited')).body.items).toMatchObject([
      { phoneNumber, address: { formatted: 'Oslo' } },
    ]);
  });

  test('are set and removed from the command line @slow', async () => {
    const users = async (...args) =>
      JSON.parse((await server.cli(['users', ...args, '--json'], { input: PASSWORD })).stdout);
    expect(await users('create', 'kari', '--phone-number', phoneNumber, '--address', 'Oslo')).toMatchObject({
      phoneNumber,
      address: { formatted: 'Oslo' },
    });
    const inParts = ['--address-part', 'Locality=Bergen', '--address-part', 'postal_code=5014'];
    expect((await users('update', 'kari', ...inParts)).address).toEqual({
      locality: 'Bergen',
      postal_code: '5014',
    });
    const bare = await users('update', 'kari', '--phone-number', '', '--address', '');
    expect([bare.phoneNumber, bare.address]).toEqual([undefined, undefined]);
  });

  test.runIf(hasBrowser)('are edited in the console @slow', async () => {
    const [admin, page] = [await server.createUser({ roles: ['admin'] }), await newPage()];
    const fill = (label, text) => page.getByLabel(label, { exact: true }).fill(text);
    const press = (name) => page.getByRole('button', { name, exact: true }).click();
    await page.goto(`${server.url}/console/new/users`);
    await fill('Username', admin.username);
    await fill('Password', PASSWORD);
    await press('Sign in');
    await page.getByRole('heading', { name: 'New user' }).waitFor();
    await fill('Username', 'ola');
    await fill('Password', PASSWORD);
    await fill('Phone number', phoneNumber);
    await page.getByText('More settings').click();
    await fill('Postal address', address.formatted);
    await fill('City', 'x'.repeat(1025));
    await press('Create user');
    await page.getByText('City must be at most 1024 bytes').waitFor();
    await fill('Password', PASSWORD);
    await fill('City', 'Oslo');
    await press('Create user');
    await page.getByRole('heading', { name: 'ola' }).waitFor();
    await inspect(page, 'user-with-address');

    const stored = async () => (await server.admin('GET', '/users?search=ola')).body.items[0];
    await fill('Country', 'Norway');
    await press('Save');
    await page.waitForURL(/done=saved/);
    expect(await stored()).toMatchObject({
      phoneNumber,
      address: { formatted: address.formatted, locality: 'Oslo', country: 'Norway' },
    });
    for (const label of ['Postal address', 'City', 'Country']) await fill(label, '');
    await press('Save');
    await expect.poll(stored).not.toHaveProperty('address');
  });

  test('updated_at follows the profile, and neither a sign-in nor a role @slow', async () => {
    const user = await server.createUser({ displayName: 'Kari' });
    const updatedAt = async (scope = 'openid profile') =>
      (await userinfo(await tokensOf(user, scope))).updated_at;
    const before = Math.floor(Date.now() / 1000);
    await patch(user, { address });
    const first = await updatedAt();
    expect([Number.isInteger(first), first >= before, first <= Date.now() / 1000]).toEqual([
      true,
      true,
      true,
    ]);
    expect(await updatedAt('openid email phone address')).toBeUndefined();

    await sleep(1000);
    await patch(user, {
      displayName: 'Kari',
      address,
      roles: ['x'],
      attributes: { desk: '4' },
      unlock: true,
    });
    expect(await updatedAt()).toBe(first);
    await patch(user, { attributes: { nickname: 'K' } });
    expect(decodeJwt((await tokensOf(user, 'openid profile')).id_token).updated_at).toBeGreaterThan(first);
  });

  test('are left out if a plugin has other data under their names, and give 503 if policy cannot tell @slow', async () => {
    const other = await configured(driver, {
      authorization: { provider: 'foreign' },
      plugins: { foreign: { module: './foreign.mjs' } },
    });
    other.write('foreign.mjs', FOREIGN);
    await other.start();
    const [scope, app] = ['openid profile phone address', await other.createClient({ allowedScopes })];
    const ask = ({ body }) => other.get('/userinfo', { authorization: `Bearer ${body.access_token}` });
    expect((await ask(await other.signIn(app, { username: 'stranger' }, { scope }))).body).toEqual({
      sub: expect.any(String),
      preferred_username: 'stranger',
    });

    const local = await other.createClient({ allowedScopes, identityProviders: ['standard'] });
    const user = await other.createUser();
    const tokens = await other.signIn(local, user, { scope });
    for (const mute of ['phone', 'address']) {
      await other.admin('PATCH', `/users/${user.subjectId}`, { attributes: { mute } });
      expect((await ask(tokens)).status).toBe(503);
    }
  });
});

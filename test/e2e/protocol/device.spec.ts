import { expect, test } from 'vitest';
import { shareServer, started, tally, times } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

async function begin(server) {
  const client = await server.createClient({ ...WEB_APP, confidential: false, firstParty: true });
  const { body } = await server.form('/device/authorize', client, { scope: 'openid offline_access' });
  const poll = (at = server, by = client) =>
    at.token(by, {
      grant_type: 'urn:ietf:params:oauth:grant-type:device_code',
      device_code: body.device_code,
    });
  return { ...body, client, poll, errorOf: async (...args) => (await poll(...args)).body.error };
}

async function decide(server, typed, decision, user) {
  const visitor = new Visitor(server);
  await visitor.open('/device');
  await visitor.submit({ user_code: typed });
  await visitor.signIn(user ?? (await server.createUser()));
  return visitor.submit({ decision });
}

onBothStores('the device flow', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('waits, slows a hasty device, and after approval gives tokens to one of 50 polls on two replicas', async () => {
    const [device, replica, user] = await Promise.all([begin(server), server.replica(), server.createUser()]);
    expect([
      await device.errorOf(),
      await device.errorOf(replica),
      await device.errorOf(server, await server.createClient(WEB_APP)),
    ]).toEqual(['authorization_pending', 'slow_down', 'invalid_grant']);
    expect((await decide(server, device.user_code.replace('-', '').toLowerCase(), 'allow', user)).title).toBe(
      'Your device is connected',
    );
    const answers = await times(50, (index) => device.poll(index % 2 ? server : replica));
    expect(tally(answers)).toEqual({ 200: 1, 400: 49 });
    expect(
      (await server.refresh(device.client, answers.find(({ status }) => status === 200).body.refresh_token))
        .status,
    ).toBe(200);
    expect(
      (await server.admin('GET', `/tokens?type=device_code&subjectId=${user.subjectId}`)).body.items,
    ).toHaveLength(1);
    expect((await new Visitor(server).open(`/device?user_code=${device.user_code}`)).status).toBe(400);
  });

  test('gives nothing after a denial, to a user disabled since, or to a client without the grant', async () => {
    const [denied, late, user] = await Promise.all([begin(server), begin(server), server.createUser()]);
    await decide(server, denied.user_code, 'deny');
    await decide(server, late.user_code, 'allow', user);
    for (const enabled of [false, true]) await server.admin('PATCH', `/users/${user.subjectId}`, { enabled });
    const without = await server.form('/device/authorize', await server.createClient(), {});
    expect([await denied.errorOf(), await late.errorOf(), without.body.error]).toEqual([
      'access_denied',
      'invalid_grant',
      'unauthorized_client',
    ]);
  });
});

test('codes expire, and guesses at them and at passwords are limited @slow', async () => {
  const server = await started('sqlite', {
    deviceCodeLifetime: 2,
    security: { rateLimiting: { failures: { permitLimit: 3, window: '1h' } } },
  });
  const [device, user, visitor] = [await begin(server), await server.createUser(), new Visitor(server)];
  expect(tally(await times(10, () => server.get('/device?user_code=BBBB-BBBB')))).toEqual({ 400: 3, 429: 7 });
  expect((await server.get(`/device?user_code=${device.user_code}`)).status).toBe(429);
  await expect.poll(() => device.errorOf()).toBe('expired_token');
  await visitor.open('/account');
  for (const username of ['a', 'b', 'c']) await visitor.signIn({ username });
  expect((await visitor.signIn(user)).status).toBe(429);
});

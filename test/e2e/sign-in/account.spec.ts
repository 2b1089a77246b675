import { decodeJwt } from 'jose';
import { TOTP } from 'otpauth';
import { expect, test } from 'vitest';
import { PASSWORD, shareServer, tally, times } from '../../support/authority.ts';
import { newHolder } from '../../support/proofs.ts';
import { dumpStore, onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const secretOn = ({ text }) => /<code>(.*?)</.exec(text)[1].replaceAll(' ', '');

onBothStores('a user and their account', (driver) => {
  let server;
  const nonce = { enabled: true, requiredAudiences: ['signer'] };
  shareServer(
    driver,
    { security: { senderConstraints: { dpop: { nonce } } } },
    (running) => (server = running),
  );

  async function signedIn(user, path = '/account') {
    const visitor = new Visitor(server);
    await visitor.open(path);
    await visitor.signIn(user);
    return visitor;
  }

  async function enrolled() {
    const [user, client] = [await server.createUser(), await server.createClient()];
    const visitor = await signedIn(user, '/account/two-step');
    const secret = secretOn(visitor.page);
    expect((await visitor.submit({ code: '000000x' })).status).toBe(400);
    const [totp, timestamp] = [new TOTP({ secret }), Date.now()];
    const { text } = await visitor.submit({ code: totp.generate({ timestamp }) });
    const recovery = [...text.matchAll(/<code>(.*?)</g)].map(([, code]) => code);
    const grant = (otp) => server.signIn(client, user, otp && { otp });
    return {
      user,
      visitor,
      secret,
      recovery,
      grant,
      used: totp.generate({ timestamp }),
      next: totp.generate({ timestamp: timestamp + 30_000 }),
    };
  }

  test('the password grant needs a code, no code works twice, and none is stored', async () => {
    const { secret, recovery, grant, used, next } = await enrolled();
    expect([(await grant()).status, (await grant(used)).status]).toEqual([400, 400]);
    const answers = await times(3, () => grant(next));
    expect(tally(answers)).toEqual({ 200: 1, 400: 2 });
    expect(decodeJwt(answers.find(({ status }) => status === 200).body.access_token).amr).toContain('otp');
    expect([
      (await grant(` ${recovery[0].toUpperCase()}`)).status,
      (await grant(recovery[0])).status,
    ]).toEqual([200, 400]);
    const written = server.process.stdout + (await dumpStore(server.store));
    for (const each of [secret, ...recovery]) expect(written).not.toContain(each);
  });

  test('a password alone begins no session, wrong codes lock, and an operator can reset', async () => {
    const { user, recovery, grant } = await enrolled();
    const visitor = await signedIn(user);
    const { page } = visitor;
    expect([page.title, (await visitor.open('/account')).title]).toEqual([
      'Two-step verification',
      'Sign in',
    ]);
    await times(5, () => grant('123456x'));
    visitor.page = page;
    expect((await visitor.submit({ code: recovery[0] })).status).toBe(400);
    expect((await server.cli(['users', 'reset-second-factor', user.username])).code).toBe(0);
    expect((await grant()).status).toBe(200);
  });

  test('a reload of the recovery codes leads to the account, not to turning it off', async () => {
    const visitor = await signedIn(await server.createUser(), '/account/two-step');
    const { page } = visitor;
    const code = new TOTP({ secret: secretOn(page) }).generate();
    await visitor.submit({ code });
    visitor.page = page;
    expect((await visitor.submit({ code })).title).toBe('Your account');
  });

  test('a demand for a DPoP nonce spends no code', async () => {
    const [{ user, recovery }, holder] = [await enrolled(), await newHolder()];
    const client = await server.createClient({ audiences: ['signer'] });
    const send = async (claims) =>
      server.signIn(
        client,
        user,
        { otp: recovery[0] },
        { headers: { dpop: await holder.proof(`${server.url}/token`, claims) } },
      );
    const { body, headers } = await send();
    expect([body.error, (await send({ nonce: headers['dpop-nonce'] })).status]).toEqual([
      'use_dpop_nonce',
      200,
    ]);
  });

  test('a grant that policy refuses spends no code, and confirms no password without one', async () => {
    const { user, recovery, next, grant } = await enrolled();
    const client = await server.createClient({ allowedScopes: ['payroll'] });
    await server.admin('PUT', '/roles/payer', { scopes: ['payroll'] });
    const errorOf = async (otp) => (await server.signIn(client, user, { scope: 'payroll', otp })).body.error;
    expect(await errorOf('wrong')).toBe('invalid_grant');
    for (const otp of [next, recovery[0]])
      expect([await errorOf(otp), (await grant(otp)).status, await errorOf(otp)]).toEqual([
        'invalid_scope',
        200,
        'invalid_grant',
      ]);
  });

  test('each session is shown a secret of its own', async () => {
    const user = await server.createUser();
    const [earlier, later] = [
      await signedIn(user, '/account/two-step'),
      await signedIn(user, '/account/two-step'),
    ];
    const shown = secretOn(later.page);
    expect(secretOn(earlier.page)).not.toBe(shown);
    expect(secretOn(await later.open('/account/two-step'))).toBe(shown);
  });

  test('turning it off needs a code', async () => {
    const { visitor, recovery, grant } = await enrolled();
    await visitor.open('/account/two-step');
    expect([(await visitor.submit({ code: 'wrong' })).status, (await grant()).status]).toEqual([400, 400]);
    await visitor.submit({ code: recovery[1] });
    expect((await grant()).status).toBe(200);
  });

  test('a new password needs the old one and the policy, and ends every other session and token', async () => {
    const { user, client, refresh } = await server.session();
    const [here, elsewhere] = [await signedIn(user, '/account/password'), await signedIn(user)];
    const change = (fields) =>
      here.submit({
        current: PASSWORD,
        password: 'a better password',
        again: 'a better password',
        ...fields,
      });
    expect((await change({ current: 'wrong' })).text).toContain('current password is wrong');
    expect((await change({ again: 'other' })).text).toContain('differ');
    expect((await change({ password: 'short', again: 'short' })).text).toContain('at least 12');
    expect([
      (await change()).title,
      (await elsewhere.open('/account')).title,
      (await server.refresh(client, refresh)).status,
    ]).toEqual(['Your account', 'Sign in', 400]);
  });

  test("a user ends one session or all, and never another's", async () => {
    const [user, client] = [await server.createUser(), await server.createClient(WEB_APP)];
    const [laptop, home, stranger] = [
      new Visitor(server),
      await signedIn(user),
      await signedIn(await server.createUser()),
    ];
    const tokens = await laptop.tokens(client, user, { scope: 'openid offline_access' });
    const sessionId = decodeJwt(tokens.id_token).sid;
    await stranger.submit({ sessionId }, 'sessions');
    expect((await laptop.open('/account')).title).toBe('Your account');
    await home.submit({ sessionId }, 'sessions');
    expect([
      (await laptop.open('/account')).title,
      (await server.refresh(client, tokens.refresh_token)).status,
    ]).toEqual(['Sign in', 400]);
    await laptop.signIn(user);
    await home.submit({ sessionId: 'all' }, 'sessions');
    expect((await laptop.open('/account')).title).toBe('Sign in');
  });
});

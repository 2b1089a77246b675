import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { TOTP } from 'otpauth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { cleanEnvironment, PASSWORD, PROGRAM, shareServer } from '../../support/authority.ts';
import { inspect, shareChromium } from '../../support/chromium.ts';
import { freePort, launch } from '../../support/processes.ts';
import { startSlapd } from '../../support/slapd.ts';
import { onBothStores, parts } from '../../support/stores.ts';
import { newUpstream } from '../../support/upstream.ts';

const click = (page, name) => page.getByRole('button', { name, exact: true }).click();
const heading = (page, name) => page.getByRole('heading', { name, level: 1 }).waitFor();

/** By keyboard alone: the first field has the focus. */
async function typePassword(page, username, password = PASSWORD) {
  await heading(page, 'Sign in');
  await page.locator('[name=username]:focus').waitFor();
  await page.keyboard.type(username);
  await page.keyboard.press('Tab');
  await page.keyboard.type(`${password}\n`);
}

async function atPartner(page) {
  await click(page, 'Continue with Partner');
  await page.getByLabel('Partner name').fill('farid');
  await page.keyboard.press('Enter');
}

describe.skipIf(!parts.chromium || !parts.slapd)('in Chromium, with openid-client as the application', () => {
  const newPage = shareChromium();
  let slapd, application, callback;
  beforeAll(async () => {
    slapd = await startSlapd(parts.slapd);
    application = createServer(async (request, response) =>
      response.setHeader('content-type', 'text/plain').end(`application ${await text(request)}`),
    );
    await once(application.listen(await freePort(), '127.0.0.1'), 'listening');
    callback = `http://localhost:${application.address().port}/cb`;
  });
  afterAll(() => Promise.all([slapd.stop(), application.close()]));

  onBothStores('signing in', (driver) => {
    let server, upstream, config;
    const plugins = {};
    beforeAll(async () =>
      Object.assign(plugins, { staff: slapd.settings, partner: (upstream = await newUpstream()).settings }),
    );
    shareServer(driver, { plugins }, async (running) => {
      server = running;
      await upstream.start(`${server.url}/callback/partner`);
      await server.createUser({ username: 'ada', email: 'same@example.com' });
      const fields = {
        displayName: 'Team Wiki',
        audiences: ['wiki-api'],
        allowedScopes: ['openid', 'profile', 'email', 'pages:write'],
        redirectUris: ['http://localhost/cb'],
        postLogoutRedirectUris: ['http://localhost/cb'],
      };
      const client = await server.createClient({
        ...fields,
        allowedGrantTypes: ['authorization_code', 'refresh_token', 'device_code'],
      });
      config = await oidc.discovery(new URL(server.url), client.clientId, client.clientSecret, undefined, {
        execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
      });
    });
    afterAll(() => upstream.stop());
    const look = (page, name) => driver === 'sqlite' && inspect(page, name);
    const subjects = new Set();

    async function begin(page, params, build = oidc.buildAuthorizationUrl) {
      const checks = {
        pkceCodeVerifier: oidc.randomPKCECodeVerifier(),
        expectedState: oidc.randomState(),
        expectedNonce: oidc.randomNonce(),
      };
      const pkce = {
        code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
        code_challenge_method: 'S256',
      };
      const scope = 'openid profile email offline_access pages:write';
      await page.goto(
        String(
          await build(config, {
            redirect_uri: callback,
            scope,
            state: checks.expectedState,
            nonce: checks.expectedNonce,
            ...pkce,
            ...params,
          }),
        ),
      );
      return async () => {
        await page.waitForURL(`${callback}**`);
        const posted = (await page.textContent('body')).slice('application '.length);
        return oidc.authorizationCodeGrant(config, new URL(page.url() + (posted && `?${posted}`)), checks);
      };
    }

    test.each([
      ['ada', (page) => typePassword(page, 'Ada'), undefined],
      ['lena', (page) => typePassword(page, 'lena'), ['it']],
      ['farid', atPartner, ['partner']],
    ])('%s completes the code flow and the device flow @slow', async (username, signIn, roles) => {
      const device = await oidc.initiateDeviceAuthorization(config, { scope: 'openid' });
      const polling = oidc.pollDeviceAuthorizationGrant(config, device);
      const [page, phone] = [await newPage(), await newPage()];
      await phone.goto(device.verification_uri_complete);
      await signIn(phone);
      await phone.getByText(device.user_code).waitFor();
      await click(phone, 'Allow');
      await heading(phone, 'Your device is connected');

      const finish = await begin(page);
      await signIn(page);
      await click(page, 'Allow');
      const tokens = await oidc.refreshTokenGrant(config, (await finish()).refresh_token);
      const { sub } = tokens.claims();
      expect(await oidc.fetchUserInfo(config, tokens.access_token, sub)).toMatchObject({
        preferred_username: username,
        email: 'same@example.com',
      });
      expect([decodeJwt(tokens.access_token).roles, (await polling).claims().sub, subjects.has(sub)]).toEqual(
        [roles, sub, false],
      );
      subjects.add(sub);
    });

    test('a user goes through every page: errors, consent, a second factor, a new password, sign-out @slow', async () => {
      const [page, user] = [
        await newPage(),
        await server.createUser({ username: 'grace', displayName: '<script>alert(1)</script>' }),
      ];
      const finish = await begin(page, { response_mode: 'form_post' }, oidc.buildAuthorizationUrlWithPAR);
      await look(page, 'sign-in');
      await typePassword(page, 'grace', 'wrong');
      await page.getByRole('alert').waitFor();
      await look(page, 'sign-in-wrong');
      await page.getByLabel('Password').fill(PASSWORD);
      await click(page, 'Sign in');
      await heading(page, 'Allow Team Wiki?');
      await look(page, 'consent');
      await click(page, 'Allow');
      expect((await finish()).claims()).toMatchObject({ sub: user.subjectId, amr: ['pwd'] });

      await page.goto(`${server.url}/account`);
      expect(await page.textContent('main')).toContain(user.displayName);
      await look(page, 'account');
      await page.getByRole('link', { name: 'Set up' }).click();
      const totp = new TOTP({ secret: (await page.textContent('code')).replaceAll(' ', '') });
      await look(page, 'two-step');
      await page.getByLabel('Code', { exact: true }).fill(totp.generate());
      await click(page, 'Turn on');
      await heading(page, 'Your recovery codes');
      await look(page, 'recovery-codes');
      await page.goto(`${server.url}/account/password`);
      await look(page, 'password');
      await page.getByLabel('Current password').fill(PASSWORD);
      for (const field of await page.getByLabel('New password').all())
        await field.fill('another good password');
      await click(page, 'Change password');
      await page.getByText('Your password is changed').waitFor();

      const again = await begin(page, { prompt: 'login' });
      await typePassword(page, 'grace', 'another good password');
      await heading(page, 'Two-step verification');
      await look(page, 'second-factor');
      await page.getByLabel('Code').fill(totp.generate({ timestamp: Date.now() + 30_000 }));
      await click(page, 'Verify');
      expect((await again()).claims().amr).toEqual(['pwd', 'otp', 'mfa']);

      await server.createClient({
        clientId: 'authority-cli',
        confidential: false,
        allowedGrantTypes: ['device_code'],
        allowedScopes: [],
        firstParty: true,
      });
      const login = launch(process.execPath, [PROGRAM, 'login'], {
        cwd: server.folder,
        env: cleanEnvironment,
      });
      onTestFinished(() => login.stop());
      await page.goto(`${server.url}/device`);
      await look(page, 'device');
      await expect.poll(() => login.stderr).toContain('Waiting');
      await page
        .getByLabel('Code')
        .fill(/code (\w+)-(\w+)/.exec(login.stderr).slice(1).join(' ').toLowerCase());
      await click(page, 'Continue');
      await heading(page, 'Allow authority-cli on your device?');
      await look(page, 'device-consent');
      await click(page, 'Allow');
      expect([await login.exited, decodeJwt(login.stdout).sub]).toEqual([0, user.subjectId]);

      await page.goto(
        String(oidc.buildEndSessionUrl(config, { post_logout_redirect_uri: callback, state: 'bye' })),
      );
      await look(page, 'sign-out');
      await click(page, 'Sign out');
      await page.waitForURL(`${callback}?state=bye`);
      await page.goto(`${server.url}/authorize?client_id=nobody`);
      await look(page, 'error');
    }, 120_000);
  });
});

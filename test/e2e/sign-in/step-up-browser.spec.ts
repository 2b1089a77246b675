import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { PASSWORD, shareServer } from '../../support/authority.ts';
import { inspect, shareChromium } from '../../support/chromium.ts';
import { authenticatorOn, enrol } from '../../support/second-factor.ts';
import { parts } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const click = (page, name) => page.getByRole('button', { name, exact: true }).click();
const heading = (page, name) => page.getByRole('heading', { name, level: 1, exact: true }).waitFor();

describe.skipIf(!parts.chromium)('stepping up in Chromium, on sqlite', () => {
  const newPage = shareChromium();
  const module = fileURLToPath(new URL('../../fixtures/directory-plugin.mjs', import.meta.url));
  let server, client, callback;
  shareServer('sqlite', { plugins: { staff: { module } } }, async (running) => {
    server = running;
    // Another origin, as an application has, so that the pages' form-action policy is put to the test.
    callback = `http://localhost:${server.settings.server.port}/jwks`;
    client = await server.createClient({
      ...WEB_APP,
      displayName: 'Payroll',
      redirectUris: [callback],
      allowedScopes: ['openid', 'address'],
      requiredAcr: 'mfa',
      logoUri: 'https://payroll.example.com/logo.png',
      policyUri: 'https://payroll.example.com/privacy?a=1&b="2"',
      tosUri: 'https://payroll.example.com/terms',
    });
  });

  function authorize(page, url = server.url) {
    const params = new Visitor(server).request(client, { redirect_uri: callback, scope: 'openid address' });
    return page.goto(`${url}/authorize?${new URLSearchParams(params)}`);
  }

  async function signIn(page, { username, password = PASSWORD }) {
    await page.getByLabel('Username').fill(username);
    await page.getByLabel('Password').fill(password);
    await click(page, 'Sign in');
  }

  test("a user enrols, reads the client's terms and consents, and no page loads from elsewhere @slow", async () => {
    const [page, origins] = [await newPage(), new Set()];
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    await authorize(page);
    await signIn(page, await server.createUser({ username: 'grace' }));
    await heading(page, 'Set up two-step verification');
    await inspect(page, 'step-up-enrolment');
    const code = authenticatorOn({ text: await page.content() }).generate();
    await page.getByLabel('Code', { exact: true }).fill(code);
    await click(page, 'Turn on');
    await heading(page, 'Your recovery codes');
    await inspect(page, 'step-up-recovery-codes');
    await page.getByRole('link', { name: 'Continue' }).click();
    await heading(page, 'Allow Payroll?');
    await inspect(page, 'consent-with-links');
    expect(await page.textContent('main')).toContain('See your postal address');
    for (const [name, href] of [
      ['privacy policy', client.policyUri],
      ['terms of service', client.tosUri],
    ]) {
      const link = page.getByRole('link', { name });
      expect([await link.getAttribute('href'), await link.getAttribute('rel')]).toEqual([
        href,
        'noopener noreferrer',
      ]);
    }
    expect(await page.content()).not.toContain(client.logoUri);
    expect([...origins]).toEqual([server.url]);
    await click(page, 'Allow');
    await page.waitForURL(`${callback}?code=*`);
  });

  test('a user who is asked for a code, or cannot give one, can go back to the application @slow', async () => {
    const page = await newPage();
    async function goBack(title, name) {
      await heading(page, title);
      await inspect(page, name);
      await click(page, 'Back to the application');
      await page.waitForURL(`${callback}?error=unmet_authentication_requirements*`);
    }
    await authorize(page);
    await signIn(page, { username: 'lena', password: 'password of staff' });
    await goBack('Two-step verification is needed', 'step-up-impossible');

    const { cookies } = (await enrol(server)).visitor;
    await page.context().addCookies([...cookies].map(([name, value]) => ({ name, value, url: server.url })));
    await authorize(page);
    await goBack('Two-step verification', 'step-up-code');
  });

  test('a browser that was left open is asked for the password before it may enrol @slow', async () => {
    const [page, later] = [await newPage(), await server.twin()];
    later.shiftClock(11 * 60_000);
    await later.start();
    await authorize(page);
    await signIn(page, await server.createUser({ username: 'ada' }));
    await heading(page, 'Set up two-step verification');
    await page.goto(page.url().replace(server.url, later.url).replace('/two-step', ''));
    await page.getByText('To set it up, first sign in again').waitFor();
    await inspect(page, 'step-up-password');
    expect(await page.getByLabel('Username').inputValue()).toBe('ada');
  });
});

import { launchChromium } from '../../../support/chromium.ts';
import { parts } from '../../../support/stores.ts';

/** A person at a real browser, since the guide depends on how a browser keeps two servers' cookies apart. */
export default function (guide, { skip, onTestFinished }) {
  skip(!parts.chromium);
  guide.env.AUTHORITY__SERVER__PORT = '';
  guide.during(4, async () => {
    const [, link] = await guide.printed(/Open (\S+)\n/);
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const click = (name) => page.getByRole('button', { name, exact: true }).click();

    await page.goto(link);
    await click('Continue with Partner Inc');
    await page.waitForURL(`http://localhost:${guide.port(9401)}/**`);
    await page.locator('[name=username]').fill('alice');
    await page.locator('[name=password]').fill('correct horse battery');
    await click('Sign in');
    await click('Allow');
    await page.waitForURL(`http://127.0.0.1:${guide.port(9400)}/**`);
    await click('Allow');
  });
}

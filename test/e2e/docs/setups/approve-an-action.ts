import { expect } from 'vitest';
import { visitorOf } from '../../../support/guide-visitor.ts';

async function confirmLogin(guide, username) {
  const [, path, code] = await guide.printed(/^Open http:\/\/[^/]+(\S+)\n.* code ([\w-]+)\./m);
  const browser = visitorOf(guide, 9400);
  expect((await browser.open(path)).title).toBe('Sign in');
  expect(await browser.signIn({ username })).toMatchObject({
    title: 'Allow authority-cli on your device?',
    text: expect.stringContaining(code),
  });
  await browser.allow();
}

export default function (guide) {
  guide.during(4, () => confirmLogin(guide, 'alice'));
  guide.during(5, () => confirmLogin(guide, 'bob'));
}

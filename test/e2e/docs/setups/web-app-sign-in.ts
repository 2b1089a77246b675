import { expect } from 'vitest';
import { blockOf } from '../../../support/docs.ts';
import { matches } from '../../../support/guides.ts';
import { follow, visitorOf } from '../../../support/guide-visitor.ts';

export default function (guide) {
  const [authority, app] = [visitorOf(guide, 9400), visitorOf(guide, 9401)];

  guide.before(5, async () => {
    expect((await app.open('/')).title).toBe('Not signed in');
    await app.open('/login');
    expect((await follow(app, authority)).title).toBe('Sign in');
    expect((await authority.signIn({ username: 'alice' })).title).toBe('Allow Web app?');
    await authority.allow();
    const { title, text } = await follow(authority, app);
    expect(title).toBe('Hello, Alice Example');
    const claims = /<pre>(.*)<\/pre>/s.exec(text)[1].replace(guide.port(9400), '9400');
    expect(claims).toSatisfy((shown) => matches(blockOf('guides/web-app-sign-in.md', '"amr"'), shown));
  });

  guide.before(6, async () => {
    await app.submit({}, '/logout');
    await follow(app, authority);
    expect((await follow(authority, app)).title).toBe('Not signed in');
    await app.open('/login');
    expect((await follow(app, authority)).title).toBe('Sign in');
  });
}

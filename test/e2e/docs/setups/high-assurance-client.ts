import { expect } from 'vitest';
import { blockOf } from '../../../support/docs.ts';
import { follow, visitorOf } from '../../../support/guide-visitor.ts';
import { authenticatorOn } from '../../../support/second-factor.ts';

export default function (guide) {
  const [authority, app] = [visitorOf(guide, 9400), visitorOf(guide, 9401)];

  guide.before(5, async () => {
    await app.open('/');
    expect((await follow(app, authority)).title).toBe('Sign in');
    const code = authenticatorOn(await authority.signIn({ username: 'alice' })).generate();
    const { text } = await authority.submit({ code });
    const next = await authority.open(/href="([^"]*)"[^>]*>Continue</.exec(text)[1]);
    expect(next.title).toBe('Allow Bank app?');
    expect(Object.keys((await authority.allow()).result)).toEqual(['response']);
    expect(JSON.parse((await follow(authority, app)).text)).toEqual(
      JSON.parse(blockOf('guides/high-assurance-client.md', '"acr"')),
    );
  });
}

import { TOTP } from 'otpauth';
import { Visitor } from './visitor.ts';

/** An authenticator app that has scanned the page. */
export function authenticatorOn({ text }) {
  return new TOTP({ secret: /<code>(.*?)</.exec(text)[1].replaceAll(' ', '') });
}

export function recoveryCodesOn({ text }) {
  return [...text.matchAll(/<code>(\w{5}-\w{5})</g)].map(([, code]) => code);
}

/** A new user who has set up a second factor on the account page, and whose session rests on the password alone. */
export async function enrol(server) {
  const [user, visitor] = [await server.createUser(), new Visitor(server)];
  await visitor.open('/account/two-step');
  const code = authenticatorOn(await visitor.signIn(user)).generate();
  return { user, visitor, recovery: recoveryCodesOn(await visitor.submit({ code })) };
}

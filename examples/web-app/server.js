// A web app that signs people in with Authority. docs/guides/web-app-sign-in.md says how to run it.
import { randomUUID } from 'node:crypto';
import { parse as parseCookies } from 'cookie';
import express from 'express';
import * as oidc from 'openid-client';

const { ISSUER = 'http://127.0.0.1:9400', PORT = '9401', CLIENT_ID = 'web-app', CLIENT_SECRET } = process.env;
const APP_URL = `http://127.0.0.1:${PORT}`;
const COOKIE = 'web_app_session';

// openid-client insists on HTTPS. Plain HTTP is allowed here only for an issuer on loopback.
const issuer = new URL(ISSUER);
const config = await oidc.discovery(issuer, CLIENT_ID, CLIENT_SECRET, undefined, {
  execute: issuer.hostname === '127.0.0.1' ? [oidc.allowInsecureRequests] : [],
});

// A real app keeps its sessions in a store that expires them, and marks the cookie `secure`.
const sessions = new Map();
const sessionIdOf = (request) => parseCookies(request.headers.cookie ?? '')[COOKIE];

function startSession(response, session) {
  const id = randomUUID();
  sessions.set(id, session);
  response.cookie(COOKIE, id, { httpOnly: true, sameSite: 'lax' });
}

function endSession(request) {
  const id = sessionIdOf(request);
  const session = sessions.get(id);
  sessions.delete(id);
  return session ?? {};
}

const escapeHtml = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const page = (title, body) =>
  `<!doctype html><html lang="en"><title>Web app</title><h1>${escapeHtml(title)}</h1>${body}`;
const SIGN_IN_LINK = '<a href="/login">Sign in</a>';

const app = express();

app.get('/', (request, response) => {
  const claims = sessions.get(sessionIdOf(request))?.claims;
  if (!claims) return response.send(page('Not signed in', SIGN_IN_LINK));
  response.send(
    page(
      `Hello, ${claims.name ?? claims.sub}`,
      `<pre>${escapeHtml(JSON.stringify(claims, null, 2))}</pre>
       <form method="post" action="/logout"><button>Sign out</button></form>`,
    ),
  );
});

app.get('/login', async (request, response) => {
  const checks = { pkceCodeVerifier: oidc.randomPKCECodeVerifier(), expectedState: oidc.randomState() };
  endSession(request);
  startSession(response, { checks });
  const url = oidc.buildAuthorizationUrl(config, {
    redirect_uri: `${APP_URL}/callback`,
    scope: 'openid profile email',
    state: checks.expectedState,
    code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: 'S256',
  });
  response.redirect(url.href);
});

app.get('/callback', async (request, response) => {
  const checks = sessions.get(sessionIdOf(request))?.checks;
  if (!checks) return response.status(400).send(page('No sign-in is in progress', SIGN_IN_LINK));
  // The signed-in session gets a new id, so that an id planted before the sign-in is worth nothing.
  endSession(request);
  try {
    const tokens = await oidc.authorizationCodeGrant(config, new URL(request.originalUrl, APP_URL), checks);
    startSession(response, { claims: tokens.claims(), idToken: tokens.id_token });
    response.redirect(`${APP_URL}/`);
  } catch (error) {
    response.status(400).send(page(`Sign-in failed: ${error.error ?? error.message}`, SIGN_IN_LINK));
  }
});

app.post('/logout', (request, response) => {
  const { idToken } = endSession(request);
  if (!idToken) return response.redirect(303, `${APP_URL}/`);
  // Without this redirect the person would still be signed in at Authority.
  const url = oidc.buildEndSessionUrl(config, {
    id_token_hint: idToken,
    post_logout_redirect_uri: `${APP_URL}/`,
  });
  response.redirect(303, url.href);
});

app.listen(Number(PORT), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on ${APP_URL}`);
});

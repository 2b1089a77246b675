// A FAPI 2.0 client. docs/guides/high-assurance-client.md says how to run it.
import { readFileSync } from 'node:fs';
import { parse as parseCookies } from 'cookie';
import express from 'express';
import { importPKCS8 } from 'jose';
import * as oidc from 'openid-client';

const { ISSUER = 'http://127.0.0.1:9400', PORT = '9401', CLIENT_ID = 'bank-app', KEY_FILE } = process.env;
const CALLBACK = `http://127.0.0.1:${PORT}/callback`;
const COOKIE = 'bank_app_verifier';

const key = await importPKCS8(readFileSync(KEY_FILE, 'utf8'), 'ES256');
const issuer = new URL(ISSUER);
const config = await oidc.discovery(issuer, CLIENT_ID, undefined, oidc.PrivateKeyJwt(key), {
  execute: issuer.hostname === '127.0.0.1' ? [oidc.allowInsecureRequests] : [],
});
oidc.useJwtResponseMode(config);
oidc.enableNonRepudiationChecks(config);

// The access tokens are bound to this key, which never leaves the process.
const DPoP = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());

const app = express();

app.get('/', async (_request, response) => {
  // PKCE also ties the answer to this browser, so the request needs no `state`.
  const verifier = oidc.randomPKCECodeVerifier();
  const parameters = {
    redirect_uri: CALLBACK,
    scope: 'openid email',
    code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
  };
  const signed = await oidc.buildAuthorizationUrlWithJAR(config, parameters, key);
  const pushed = await oidc.buildAuthorizationUrlWithPAR(config, signed.searchParams, { DPoP });
  response.cookie(COOKIE, verifier, { httpOnly: true, sameSite: 'lax' }).redirect(pushed.href);
});

app.get('/callback', async (request, response) => {
  const checks = { pkceCodeVerifier: parseCookies(request.headers.cookie ?? '')[COOKIE] };
  const url = new URL(request.originalUrl, CALLBACK);
  response.clearCookie(COOKIE).type('text');
  try {
    const tokens = await oidc.authorizationCodeGrant(config, url, checks, undefined, { DPoP });
    const { sub, acr } = tokens.claims();
    const { email } = await oidc.fetchUserInfo(config, tokens.access_token, sub, { DPoP });
    response.send(JSON.stringify({ email, acr, token_type: tokens.token_type }, null, 2));
  } catch (error) {
    response.status(400).send(`Sign-in failed: ${error.error ?? error.message}`);
  }
});

app.listen(Number(PORT), '127.0.0.1', (error) => {
  if (error) throw error;
  console.log(`Listening on ${new URL(CALLBACK).origin}`);
});

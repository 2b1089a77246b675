import 'reflect-metadata';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Controller, Get, Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { expect, onTestFinished, test } from 'vitest';
import { requireToken } from '#verifier';
import { TokenGuard } from '../../../libs/verifier/src/nest.ts';
import { PASSWORD, shareServer } from '../../support/authority.ts';
import { verifierOf } from '../../support/keys.ts';
import { freePort } from '../../support/processes.ts';
import { onBothStores } from '../../support/stores.ts';

const error = 'insufficient_user_authentication';

async function withMiddleware(verifier, requirements, port) {
  const guard = requireToken(verifier, requirements);
  const api = createServer((request, response) => {
    guard(request, response, () => response.end(JSON.stringify(request.auth)));
  });
  onTestFinished(() => void api.close());
  await once(api.listen(port, '127.0.0.1'), 'listening');
}

async function withGuard(verifier, requirements, port) {
  class Api {
    read() {
      return {};
    }
  }
  Get()(Api.prototype, 'read', Object.getOwnPropertyDescriptor(Api.prototype, 'read'));
  for (const decorate of [Controller(), UseGuards(new TokenGuard(verifier, requirements))]) decorate(Api);
  class App {}
  Module({ controllers: [Api] })(App);
  const app = await NestFactory.create(App, { logger: false });
  onTestFinished(() => app.close());
  await app.listen(port, '127.0.0.1');
}

onBothStores('an API that demands a strong or recent sign-in', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  /** `call` gives the API's answer, or the challenges that openid-client read from it. */
  async function setUp(requirements, { serve = withMiddleware, now = Date.now } = {}) {
    const [client, { username }] = await Promise.all([
      server.createClient({ audiences: ['api'] }),
      server.createUser(),
    ]);
    const config = await oidc.discovery(
      new URL(server.url),
      client.clientId,
      undefined,
      oidc.ClientSecretBasic(client.clientSecret),
      { execute: [oidc.allowInsecureRequests] },
    );
    const port = await freePort();
    const publicUrl = `http://127.0.0.1:${port}`;
    await serve(verifierOf(server, { publicUrl, now }), requirements, port);
    return {
      config,
      signIn: (options) =>
        oidc.genericGrantRequest(config, 'password', { username, password: PASSWORD }, options),
      call: ({ access_token }, options) =>
        oidc
          .fetchProtectedResource(config, access_token, new URL(publicUrl), 'GET', null, undefined, options)
          .then(
            async (answer) => ({ status: answer.status, body: await answer.json() }),
            async (thrown) => {
              if (!(thrown instanceof oidc.WWWAuthenticateChallengeError)) throw thrown;
              return { status: thrown.status, body: await thrown.response.json(), challenges: thrown.cause };
            },
          ),
    };
  }

  test.each([
    ['the middleware', withMiddleware],
    ['the Nest guard', withGuard],
  ])('answers a password sign-in with a challenge, through %s', async (_, serve) => {
    const { signIn, call } = await setUp({ acr: 'mfa', maxAge: 300 }, { serve });
    const error_description = 'A stronger sign-in is required';
    expect(await call(await signIn())).toEqual({
      status: 401,
      body: { error, error_description, code: error },
      challenges: [
        { scheme: 'bearer', parameters: { error, error_description, acr_values: 'mfa', max_age: '300' } },
      ],
    });
  });

  test('challenges a DPoP client in its own scheme', async () => {
    const { config, signIn, call } = await setUp({ acr: ['mfa', 'urn:example:key'] });
    const DPoP = oidc.getDPoPHandle(config, await oidc.randomDPoPKeyPair());
    expect((await call(await signIn({ DPoP }), { DPoP })).challenges).toMatchObject([
      { scheme: 'dpop', parameters: { error, acr_values: 'mfa urn:example:key' } },
    ]);
  });

  test('takes a sign-in until it is too old, and never a machine', async () => {
    let aheadSeconds = 0;
    const now = () => Date.now() + aheadSeconds * 1000;
    const { config, signIn, call } = await setUp({ maxAge: 120 }, { now });
    const parameters = { error, error_description: 'A more recent sign-in is required', max_age: '120' };
    const challenges = [{ scheme: 'bearer', parameters }];
    const tokens = await signIn();
    expect(await call(tokens)).toEqual({
      status: 200,
      body: { ...decodeJwt(tokens.access_token), auth_time: expect.any(Number) },
    });
    expect((await call(await oidc.clientCredentialsGrant(config))).challenges).toEqual(challenges);
    aheadSeconds = 200;
    expect((await call(tokens)).challenges).toEqual(challenges);
  });
});

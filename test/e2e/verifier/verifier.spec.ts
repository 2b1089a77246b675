import 'reflect-metadata';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Controller, Get, Module, Req, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { decodeJwt } from 'jose';
import { expect, onTestFinished, test } from 'vitest';
import { TokenGuard } from '../../../libs/verifier/src/nest.ts';
import { started, times } from '../../support/authority.ts';
import { verdict, verifierOf } from '../../support/keys.ts';
import { freePort, launch, temporaryFolder, waitForPort } from '../../support/processes.ts';

async function call(url, token) {
  const answer = await fetch(url, { headers: token && { authorization: `Bearer ${token}` } });
  return {
    status: answer.status,
    challenge: answer.headers.get('www-authenticate'),
    ...(await answer.json()),
  };
}

test('online, it learns of revocations by itself, rides out an outage for its tolerance, and recovers @slow', async () => {
  const server = await started('sqlite');
  const client = await server.createClient({ audiences: ['api'], accessTokenLifetime: '1h' });
  const [kept, revoked] = await times(2, () => server.accessToken(client));
  const errors = [];
  let aheadSeconds = 0;
  const verifier = verifierOf(server, {
    refreshSeconds: 0.1,
    now: () => Date.now() + aheadSeconds * 1000,
    onError: ({ code }) => errors.push(code),
  });
  const check = (token) => verdict(verifier.verify(token));
  expect(await check(revoked)).toBe('ok');
  await server.revoke('token', decodeJwt(revoked).jti);
  await expect.poll(() => check(revoked)).toBe('token_revoked');

  await server.stop();
  await expect.poll(() => errors).toContain('bundle_unavailable');
  aheadSeconds = 800;
  expect([await check(kept), await check(revoked)]).toEqual(['ok', 'token_revoked']);
  aheadSeconds = 901;
  expect(await check(kept)).toBe('bundle_unavailable');
  await server.start();
  await expect.poll(() => check(kept)).toBe('ok');
  await expect(verifierOf(server, { apiKey: 'wrong' }).verify(kept)).rejects.toThrow('HTTP 401');
});

test('a key that was never published is fetched, and a flood of unknown key ids shares one fetch', async () => {
  const server = await started('sqlite');
  const client = await server.createClient({ audiences: ['api'] });
  const fetched = [];
  const verifier = verifierOf(server, {
    refreshSeconds: 3600,
    fetch: (url, init) => (fetched.push(url), fetch(url, init)),
  });
  await verifier.ready();
  await server.rotate({ algorithm: 'EdDSA' });
  const token = await server.accessToken(client);
  expect(await verdict(verifier.verify(token))).toBe('ok');
  fetched.length = 0;
  const withKid = (kid) =>
    token.replace(
      /^[^.]+/,
      Buffer.from(JSON.stringify({ alg: 'EdDSA', typ: 'at+jwt', kid })).toString('base64url'),
    );
  expect(new Set(await times(100, (index) => verdict(verifier.verify(withKid(`k${index}`)))))).toEqual(
    new Set(['unknown_key']),
  );
  expect(fetched).toEqual([`${server.url}/jwks`]);
});

test('verifiers that share a state file do not set it back @slow', async () => {
  const server = await started('sqlite');
  const [folder, mirror] = [temporaryFolder(), temporaryFolder()];
  for (const name of ['first', 'second', 'third']) {
    await server.revoke('token', name);
    await server.cli(['revoke', 'export', '--output', join(folder, name)]);
  }
  const offer = (name) => cpSync(join(folder, name), mirror, { recursive: true });
  const options = { mirror, apiKey: undefined, stateFile: join(folder, 'state') };
  offer('first');
  const behind = verifierOf(server, options);
  await behind.ready();
  offer('third');
  await verifierOf(server, options).ready();
  offer('second');
  expect(await verdict(behind.refresh())).toBe('bundle_rolled_back');
});

test('the Express example follows a mirror @slow', async () => {
  const server = await started('sqlite');
  const client = await server.createClient({
    audiences: ['sample-api'],
    allowedScopes: ['sample:read', 'other'],
  });
  const [token, narrow] = [
    await server.accessToken(client),
    await server.accessToken(client, { scope: 'other' }),
  ];
  const [mirror, port] = [temporaryFolder(), await freePort()];
  await server.cli(['revoke', 'export', '--output', mirror]);
  const env = {
    ISSUER: server.url,
    PORT: port,
    MIRROR: mirror,
    STATE_FILE: join(temporaryFolder(), 'state'),
  };
  const api = launch(process.execPath, ['examples/protected-api/server.js'], { env });
  onTestFinished(() => api.stop());
  await waitForPort(port, api);
  const url = `http://127.0.0.1:${port}/hello`;

  expect(await call(url, token)).toMatchObject({ status: 200, hello: client.clientId });
  expect(await call(url)).toMatchObject({ status: 401, code: 'token_missing' });
  expect(await call(url, narrow)).toMatchObject({
    status: 403,
    challenge: 'Bearer error="insufficient_scope"',
  });
  await server.revoke('client', client.clientId);
  await server.cli(['revoke', 'export', '--output', mirror]);
  await expect
    .poll(() => call(url, token))
    .toEqual({
      status: 401,
      challenge: 'Bearer error="invalid_token"',
      error: 'invalid_token',
      error_description: 'The token is revoked',
      code: 'client_revoked',
    });
});

test('the Nest guard lets a good token through, and answers the rest @slow', async () => {
  const server = await started('sqlite');
  const client = await server.createClient({ audiences: ['api'] });
  const verifier = verifierOf(server);
  class Hello {
    get(request) {
      return { hello: request.auth.sub };
    }
  }
  Req()(Hello.prototype, 'get', 0);
  Get()(Hello.prototype, 'get', Object.getOwnPropertyDescriptor(Hello.prototype, 'get'));
  for (const decorate of [Controller(), UseGuards(new TokenGuard(verifier, { scopes: ['a'] }))])
    decorate(Hello);
  class App {}
  Module({ controllers: [Hello] })(App);
  const app = await NestFactory.create(App, { logger: false });
  onTestFinished(() => app.close());
  await app.listen(await freePort(), '127.0.0.1');
  const url = await app.getUrl();

  const token = await server.accessToken(client);
  expect(await call(url, token)).toMatchObject({ status: 200, hello: client.clientId });
  expect(await call(url, 'x')).toMatchObject({
    status: 401,
    challenge: 'Bearer error="invalid_token"',
    code: 'token_malformed',
  });
  expect((await call(url, await server.accessToken(client, { scope: 'b' }))).status).toBe(403);
  verifier.close();
  expect(await call(url, token)).toMatchObject({ status: 503, code: 'bundle_unavailable' });
});

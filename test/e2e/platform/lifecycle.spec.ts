import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, renameSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { describe, expect, onTestFinished, test } from 'vitest';
import { basic, configured, started, tally, times } from '../../support/authority.ts';
import { startMongod } from '../../support/mongod.ts';
import { freePort } from '../../support/processes.ts';
import { onBothStores, parts, rowsOf } from '../../support/stores.ts';

/** Asks for tokens on 16 connections until the server is gone; `interrupt` runs once 400 have been answered. */
async function answeredUntil(server, interrupt) {
  const client = await server.createClient();
  const answered = [];
  let interruption;
  await times(16, async () => {
    while (answered.length < 20_000) {
      const answer = await server.token(client).catch(() => undefined);
      if (answer?.status !== 200) return;
      if (answered.push(decodeJwt(answer.body.access_token).jti) === 400) interruption = interrupt();
    }
  });
  await interruption;
  expect(answered.length).toBeGreaterThanOrEqual(400);
  return answered;
}

async function expectOnRecord(server, answered) {
  const recorded = new Set((await rowsOf(server.store, 'authority_tokens')).map(({ tokenId }) => tokenId));
  const audited = new Set(
    (await rowsOf(server.store, 'authority_audit')).map(({ event }) => JSON.parse(event).details?.tokenId),
  );
  expect(answered.filter((jti) => !recorded.has(jti) || !audited.has(jti))).toEqual([]);
}

/** A token request whose body is held back until `finish` is called. */
async function slowRequest(server, client) {
  const headers = {
    authorization: basic(client),
    'content-type': 'application/x-www-form-urlencoded',
    expect: '100-continue',
  };
  const sent = request(`${server.url}/token`, { method: 'POST', headers });
  sent.flushHeaders();
  await once(sent, 'continue');
  return { answer: once(sent, 'response'), finish: () => sent.end('grant_type=client_credentials') };
}

onBothStores('the process', (driver) => {
  test('has every answered token on record after kill -9 under load @slow', async () => {
    const server = await started(driver);
    const answered = await answeredUntil(server, () => server.stop('SIGKILL'));
    await server.start();
    await expectOnRecord(server, answered);
  });

  test('finishes a running request on SIGTERM, takes no new one, and exits with 0 @slow', async () => {
    const server = await started(driver);
    const { answer, finish } = await slowRequest(server, await server.createClient());
    const exited = server.stop();
    await expect.poll(() => server.get('/health').catch(({ code }) => code)).toBe('ECONNREFUSED');
    finish();
    expect((await answer)[0].resume()).toMatchObject({ statusCode: 200, headers: { connection: 'close' } });
    expect(await exited).toBe(0);
    expect([server.logs().at(-1).msg, server.process.stderr]).toEqual([
      'Stopped',
      expect.stringMatching(/^Create the console's first administrator.*\n\n {2}\S+\n\n$/),
    ]);
  });

  test('stops in good order when SIGTERM comes as soon as its port is open @slow', async () => {
    const server = await started(driver);
    expect([await server.stop(), server.logs().at(-1).msg]).toEqual([0, 'Stopped']);
  });

  test('keeps its keys, clients and users across a restart, and across a change of algorithm @slow', async () => {
    const server = await started(driver);
    const { client, access, refresh } = await server.session();
    const jwks = (await server.get('/jwks')).text;
    await server.restart();
    expect((await server.get('/jwks')).text).toBe(jwks);
    await server.restart({ signing: { algorithm: 'EdDSA' } });
    expect(await server.isActive(client, access)).toBe(true);
    expect(decodeProtectedHeader((await server.refresh(client, refresh)).body.access_token).alg).toBe(
      'EdDSA',
    );
  });

  test('does not start with a wrong or missing master key, and never replaces it @slow', async () => {
    const server = await started(driver, { masterKey: undefined });
    const client = await server.createClient();
    await server.stop();
    const [generated, moved] = [join(server.folder, 'data', 'master.key'), join(server.folder, 'moved.key')];
    renameSync(generated, moved);
    expect(await server.failToStart()).toEqual({
      code: 2,
      stderr: expect.stringContaining('master.key is missing'),
    });
    expect(existsSync(generated)).toBe(false);
    expect(await server.failToStart({ masterKey: randomBytes(32).toString('base64') })).toEqual({
      code: 2,
      stderr: expect.stringContaining('does not match this store'),
    });
    await server.start({ masterKey: undefined, masterKeyFile: 'moved.key' });
    expect((await server.token(client)).status).toBe(200);
  });

  test('agrees on its keys with a replica that starts at the same moment on an empty store @slow', async () => {
    const first = await configured(driver);
    const second = await first.twin();
    await Promise.all([first.start(), second.start()]);
    const client = await first.createClient();
    expect(await first.isActive(client, (await second.token(client)).body.access_token)).toBe(true);
    expect((await first.get('/jwks')).text).toBe((await second.get('/jwks')).text);
  });
});

test('cuts a request off after server.shutdownTimeout', async () => {
  const server = await started('sqlite', { server: { shutdownTimeout: 1 } });
  const { answer } = await slowRequest(server, await server.createClient());
  const exited = server.stop();
  await expect(answer).rejects.toThrow('socket hang up');
  expect(await exited).toBe(0);
});

test('names what keeps it from starting @slow', async () => {
  const server = await started('sqlite');
  const twin = await server.twin();
  expect(await twin.failToStart({ server: server.settings.server })).toEqual({
    code: 1,
    stderr: expect.stringContaining('the port is in use'),
  });
  writeFileSync(join(twin.folder, 'junk'), 'not a database '.repeat(100));
  expect(await twin.failToStart({ storage: { connectionString: 'sqlite:junk' } })).toEqual({
    code: 1,
    stderr: expect.stringContaining('not a database'),
  });
  const unreachable = await twin.failToStart({
    storage: { connectionString: `mongodb://app:hunter2@127.0.0.1:${await freePort()}` },
  });
  expect(unreachable).toEqual({
    code: 1,
    stderr: expect.stringMatching(/^(?!.*hunter2).*store is unavailable.*ECONNREFUSED/s),
  });
});

describe('when the store is down', () => {
  async function expectOutage(server, calls) {
    const [ready, health, ...answers] = await Promise.all([
      server.get('/ready'),
      server.get('/health'),
      ...calls,
    ]);
    expect(tally(answers)).toEqual({ 503: calls.length });
    for (const { headers } of answers) expect(headers['retry-after']).toBeDefined();
    expect([ready.status, ready.body.checks.store.status, health.status]).toEqual([503, 'down', 200]);
  }

  test('a locked SQLite file gives 503, and service comes back @slow', async () => {
    const server = await started('sqlite');
    const { client, user, access, refresh } = await server.session();
    const intruder = new DatabaseSync(server.store.slice('sqlite:'.length), { timeout: 5000 });
    intruder.exec('BEGIN IMMEDIATE');
    await expectOutage(server, [
      server.token(client),
      server.signIn(client, user),
      server.refresh(client, refresh),
      server.form('/revoke', client, { token: access }),
    ]);
    intruder.exec('ROLLBACK');
    intruder.close();
    expect((await server.refresh(client, refresh)).status).toBe(200);
  });

  async function onOwnMongod() {
    const mongod = await startMongod(parts.mongod);
    onTestFinished(() => mongod.stop());
    const server = await started('sqlite', { storage: { connectionString: `${mongod.url}/authority` } });
    const { client, user, access, refresh } = await server.session();
    const calls = () => [
      server.token(client),
      server.signIn(client, user),
      server.refresh(client, refresh),
      server.form('/introspect', client, { token: access }),
      server.get('/userinfo', { authorization: `Bearer ${access}` }),
      server.admin('GET', '/clients'),
    ];
    const recovered = () => expect.poll(async () => (await server.token(client)).status).toBe(200);
    return { mongod, server, calls, recovered };
  }

  test.skipIf(!parts.mongod)(
    'a MongoDB killed under load gives 503, has lost no answered token, and service comes back',
    async () => {
      const { mongod, server, calls, recovered } = await onOwnMongod();
      // An answer that came too early is lost only if the kill falls into a short gap.
      for (let kills = 0; kills < 3; kills++) {
        const answered = await answeredUntil(server, () => mongod.stop());
        if (kills === 0) await expectOutage(server, calls());
        await mongod.start();
        await recovered();
        await expectOnRecord(server, answered);
      }
    },
  );

  test.skipIf(!parts.mongod)('a frozen MongoDB gives 503, and service comes back', async () => {
    const { mongod, server, calls, recovered } = await onOwnMongod();
    mongod.process.signal('SIGSTOP');
    await expectOutage(server, calls());
    mongod.process.signal('SIGCONT');
    await recovered();
  });
});

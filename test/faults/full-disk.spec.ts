import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { expect, inject, test } from 'vitest';
import { configured, tally, times } from '../support/authority.ts';
import { temporaryFolder } from '../support/processes.ts';
import { rowsOf, withDatabase } from '../support/stores.ts';
import { fileSizeLimit, tmpfs, tmpfsRefusal } from './disks.ts';
import { outcomeOf } from './waiting.ts';

/** The store as a crash would leave it now. */
function crashImage(server, file) {
  const copy = join(temporaryFolder(), 'copy.sqlite');
  server.process.signal('SIGSTOP');
  for (const ending of ['', '-wal']) copyFileSync(file + ending, copy + ending);
  server.process.signal('SIGCONT');
  return `sqlite:${copy}`;
}

async function expectOnRecord(store, answers) {
  const answered = answers
    .filter(({ status }) => status === 200)
    .map(({ body }) => decodeJwt(body.access_token).jti);
  const recorded = new Set((await rowsOf(store, 'authority_tokens')).map(({ tokenId }) => tokenId));
  const audited = new Set(
    (await rowsOf(store, 'authority_audit')).map(({ event }) => JSON.parse(event).details?.tokenId),
  );
  expect(answered.length).toBeGreaterThanOrEqual(24);
  expect(answered.filter((jti) => !recorded.has(jti) || !audited.has(jti))).toEqual([]);
  const verdict = await withDatabase(store, {
    sqlite: (database) => database.prepare('PRAGMA integrity_check').get(),
  });
  expect(verdict.integrity_check).toBe('ok');
}

async function fillAndFree(makeDisk) {
  const server = await configured('sqlite');
  const disk = makeDisk(server);
  await server.start();
  const { client, user, access } = await server.session();
  const answers = [];
  const ask = async () => {
    const batch = await times(8, () => outcomeOf(server.token(client)));
    answers.push(...batch);
    return tally(batch);
  };
  for (let round = 0; round < 3; round++) expect(await ask()).toEqual({ 200: 8 });
  const revoked = answers[0].body.access_token;
  expect((await server.form('/revoke', client, { token: revoked })).status).toBe(200);

  // The disk fills while requests run. The journal may have room of its own for a few more.
  await Promise.all([ask(), disk.fill()]);
  await expect.poll(ask, { interval: 0 }).toEqual({ 503: 8 });
  // A lone request may still fit where eight did not.
  const alone = async (answering) => answers[answers.push(await outcomeOf(answering)) - 1];
  const refusal = { status: 503, headers: { 'retry-after': expect.any(String) } };
  await expect.poll(() => alone(server.token(client))).toMatchObject(refusal);
  await expect.poll(() => alone(server.signIn(client, user))).toMatchObject(refusal);
  await expect.poll(async () => (await server.rotate()).status).toBe(503);
  expect(await server.get('/ready')).toMatchObject({
    status: 503,
    body: { checks: { store: { status: 'down' } } },
  });
  expect([(await server.get('/health')).status, (await server.get('/jwks')).status]).toEqual([200, 200]);
  await expectOnRecord(crashImage(server, disk.file()), answers);

  await disk.free();
  // A load balancer sends no request until this says so.
  await expect.poll(async () => (await server.get('/ready')).status).toBe(200);
  expect(await ask()).toEqual({ 200: 8 });
  expect([await server.isActive(client, access), await server.isActive(client, revoked)]).toEqual([
    true,
    false,
  ]);
  expect((await server.bundle()).revocations).toMatchObject([{ revocationId: decodeJwt(revoked).jti }]);
  expect(Object.keys(tally(answers))).toEqual(['200', '503']);
  await expectOnRecord(crashImage(server, disk.file()), answers);
}

const PROMISE = 'gives 503, loses no answered token, and serves again when space returns';

test(`SQLite on a full tmpfs ${PROMISE}`, ({ skip }) => {
  skip(Boolean(tmpfsRefusal), `It needs a mount namespace, and ${tmpfsRefusal}`);
  return fillAndFree(tmpfs);
});

if (tmpfsRefusal || inject('isLong'))
  test(`SQLite at a file size limit ${PROMISE}`, () => fillAndFree(fileSizeLimit));

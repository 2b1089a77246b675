import { createPublicKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { checkTrail } from '#admin/audit-proof';
import { orderedId, timeOfId } from '#platform/storage';
import { readKeys } from '#verifier';
import { cli, started, times } from '../../support/authority.ts';
import { newKey, pem } from '../../support/keys.ts';
import { fc } from '../../support/properties.ts';
import { onBothStores, rowsOf, withDatabase } from '../../support/stores.ts';

async function exported(server, query = '') {
  const lines = (await server.admin('GET', `/audit/export${query}`)).text.trim().split('\n');
  const keys = readKeys(JSON.stringify(await server.jwks()));
  const check = (given = lines) =>
    checkTrail(() => ReadableStream.from(given), keys).catch((error) => error.message);
  return { lines, check };
}

/** Replaces an event in the database, or removes it. */
function overwrite(server, eventId, event) {
  return withDatabase(server.store, {
    sqlite: (database) =>
      event
        ? database.prepare('UPDATE authority_audit SET event = ? WHERE eventId = ?').run(event, eventId)
        : database.prepare('DELETE FROM authority_audit WHERE eventId = ?').run(eventId),
    mongodb: (database) =>
      event
        ? database.collection('authority_audit').updateOne({ _id: eventId }, { $set: { event } })
        : database.collection('authority_audit').deleteOne({ _id: eventId }),
  });
}

onBothStores('the audit trail', (driver) => {
  test('is searched, and verifies offline across replicas, a restart and a withdrawn key @slow', async () => {
    const server = await started(driver);
    const [replica, client] = [await server.replica(), await server.createClient()];
    await times(40, (index) => [server, replica][index % 2].token(client));
    const refused = await replica.token({ ...client, clientSecret: 'wrong' });
    await replica.stop();
    await server.revoke('key', (await server.rotate()).body.previousKeyId);
    await server.restart();

    const search = async (query) => (await server.admin('GET', `/audit?${query}`)).body;
    expect((await search(`traceId=${refused.headers['x-trace-id']}`)).items).toMatchObject([
      { event: 'token.refused' },
    ]);
    const first = await search(`event=token.issued&clientId=${client.clientId}&limit=30`);
    expect([
      first.items.length,
      (await search(`event=token.issued&cursor=${first.nextCursor}`)).items.length,
    ]).toEqual([30, 10]);
    expect((await search('until=2020-01-01T00:00:00Z')).items).toEqual([]);
    expect((await server.cli(['audit', 'list', '--outcome', 'failure', '--since', '1h'])).stdout).toContain(
      'token.refused',
    );

    await server.cli(['audit', 'export', '--output', 'trail.jsonl']);
    await server.stop();
    const path = join(server.folder, 'trail.jsonl');
    const verify = (input, key = `${path}.jwks.json`) =>
      cli(['audit', 'verify', '--input', input, '--key', key, '--json']);
    const verdict = JSON.parse((await verify(path)).stdout);
    expect(verdict).toMatchObject({ chains: 3, unsealedEvents: 0 });
    expect(verdict.sealedEvents).toBeGreaterThan(45);
    const text = readFileSync(path, 'utf8');
    expect(
      (
        await verify(
          server.write('windows', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')),
        )
      ).code,
    ).toBe(0);
    expect((await verify(server.write('edited', text.replace('token.refused', 'token.issued')))).code).toBe(
      1,
    );
    const active = JSON.parse(readFileSync(`${path}.jwks.json`)).keys.find(
      ({ status, alg }) => status === 'active' && alg === 'ES256',
    );
    expect(
      (
        await verify(
          path,
          server.write('active.pem', pem(createPublicKey({ key: active, format: 'jwk' }), 'spki')),
        )
      ).code,
    ).toBe(0);
    const { d, ...foreign } = newKey().export({ format: 'jwk' });
    expect((await verify(path, server.write('foreign', JSON.stringify(foreign)))).code).toBe(1);
  });

  test('shows any line of an export changed, removed, repeated or moved, and any event changed in the database', async () => {
    const server = await started(driver, { audit: { checkpointInterval: 1 } });
    const client = await server.createClient();
    await times(8, () => server.token(client));
    await expect
      .poll(async () => JSON.stringify(await rowsOf(server.store, 'authority_audit')))
      .toContain('checkpoint');
    const { lines, check } = await exported(server);
    expect(await check()).toMatchObject({ chains: 1 });
    const index = fc.nat(lines.length - 1);
    const harms = fc.oneof(
      index.map((at) => lines.toSpliced(at, 1)),
      index.map((at) => lines.slice(0, at)),
      fc.tuple(index, index).map(([at, from]) => lines.toSpliced(at, 0, lines[from])),
      fc
        .tuple(index, index)
        .filter(([a, b]) => a !== b)
        .map(([a, b]) => lines.with(a, lines[b]).with(b, lines[a])),
      fc
        .tuple(index, fc.nat(150))
        .map(([at, place]) => lines.with(at, `${lines[at].slice(0, place)}x${lines[at].slice(place)}`)),
    );
    await fc.assert(
      fc.asyncProperty(harms, async (harmed) => {
        expect(await check(harmed)).toBeTypeOf('string');
      }),
    );

    const issued = lines.filter((line) => line.includes('token.issued'));
    const { eventId } = JSON.parse(issued[3]);
    await overwrite(server, eventId, issued[3].replace(client.clientId, 'someone-else'));
    expect(await (await exported(server)).check()).toContain('has been changed');
    await overwrite(server, eventId);
    expect(await (await exported(server)).check()).toContain('has been removed');
  });

  test('does not count as sealed what was slipped into the database, and notices a ledger that was deleted @slow', async () => {
    const server = await started(driver);
    const [{ eventId: replaced }] = await server.eventsOf(await server.admin('GET', '/me'));
    const since = `?since=${new Date((await sleep(5, Date.now())) + 1).toISOString()}`;
    const [first, second] = [
      await server.eventsOf(await server.admin('GET', '/me')),
      await server.eventsOf(await server.admin('GET', '/me')),
    ].flat();
    const { chain } = JSON.parse(
      (await exported(server)).lines.find((line) => line.includes(second.eventId)),
    );
    const slipIn = (event) =>
      withDatabase(server.store, {
        sqlite: (database) =>
          database
            .prepare('REPLACE INTO authority_audit VALUES (?, ?)')
            .run(event.eventId, JSON.stringify(event)),
        mongodb: (database) =>
          database
            .collection('authority_audit')
            .replaceOne({ _id: event.eventId }, { event: JSON.stringify(event) }, { upsert: true }),
      });
    const eventId = first.eventId.slice(0, 14);
    await slipIn({ eventId, chain: { id: 'invented', seq: 1 } });
    await server.cli(['audit', 'export', '--output', 'trail']);
    const verify = (...flags) =>
      server.cli(['audit', 'verify', '--input', 'trail', '--key', 'trail.jwks.json', ...flags]);
    expect([await verify(), await verify('--strict')]).toMatchObject([
      { code: 0, stderr: expect.stringContaining('Nothing vouches for 1') },
      { code: 1 },
    ]);
    await slipIn({ eventId, chain: { id: chain.id, seq: 1 } });
    expect(await (await exported(server, since)).check()).toContain('slipped in');
    await slipIn({ eventId, event: 'approval.approve', checkpoint: 'x' });
    expect(await (await exported(server)).check()).toContain('is in no chain');
    await overwrite(server, eventId);

    await slipIn({
      eventId: orderedId(new Date(timeOfId(replaced) - 3_600_000)),
      chain: { id: 'of an hour ago', seq: 1 },
    });
    await withDatabase(server.store, {
      sqlite: (database) => database.exec("DELETE FROM authority_meta WHERE id = 'audit-ledger'"),
      mongodb: (database) => database.collection('authority_meta').deleteOne({ _id: 'audit-ledger' }),
    });
    expect(await (await exported(server)).check()).toContain('has been replaced');
  });

  test('a damaged ledger is named, and holds back the pruning of the trail alone @slow', async () => {
    const server = await started(driver, { accessTokenLifetime: 1 });
    const client = await server.createClient();
    await server.token(client);
    await server.stop();
    const [value, id] = ['"damaged"', 'audit-ledger'];
    await withDatabase(server.store, {
      sqlite: (database) =>
        database.prepare('UPDATE authority_meta SET value = ? WHERE id = ?').run(value, id),
      mongodb: (database) =>
        database.collection('authority_meta').updateOne({ _id: id }, { $set: { value } }),
    });
    await server.start({ storage: { pruneInterval: 1, retention: { audit: 1, expiredTokens: 1 } } });
    await expect.poll(() => rowsOf(server.store, 'authority_tokens')).toEqual([]);
    expect(JSON.stringify(await rowsOf(server.store, 'authority_audit'))).toContain(client.clientId);
    await expect
      .poll(() => server.process.stdout)
      .toContain('audit-ledger in authority_meta has been damaged');
  });

  test('stays verifiable when its start is pruned or left out, but not when a replica’s last events go @slow', async () => {
    const server = await started(driver, { storage: { pruneInterval: 1, retention: { audit: 2 } } });
    const early = await server.createClient();
    await expect
      .poll(async () => JSON.stringify(await rowsOf(server.store, 'authority_audit')))
      .not.toContain(early.clientId);
    await server.createClient();
    expect((await (await exported(server)).check()).sealedEvents).toBeGreaterThan(0);

    await server.restart({ storage: { retention: { audit: '1d' } } });
    await server.token(early);
    await sleep(5);
    const since = `?since=${new Date().toISOString()}`;
    const [{ eventId }] = await server.eventsOf(await server.token(early));
    await server.restart();
    const { lines, check } = await exported(server, since);
    expect([await check(), lines.join().match(/token.issued/g).length]).toMatchObject([
      { unsealedEvents: 0 },
      1,
    ]);
    await overwrite(server, eventId);
    expect(await (await exported(server, since)).check()).toContain('lacks its last events');
  });
});

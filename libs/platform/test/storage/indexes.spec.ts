import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openStore, pruneStore } from '#platform/storage';
import { startMongod } from '../../../../test/support/mongod.ts';
import { newStore, parts, withDatabase } from '../../../../test/support/stores.ts';
import { Database } from '../../src/storage/sqlite/database.ts';
import { anEntry, aToken } from './contract.ts';

/** Makes every kind of query that the server makes. */
async function exercise(store) {
  const [token, entry, now] = [aToken({ familyId: 'f' }), anEntry(), new Date()];
  await store.tokens.insert([token, aToken({ expiresAt: new Date(0) })]);
  await store.tokens.consume(token.tokenId, 'next', now);
  await store.tokens.get(token.tokenId);
  await store.tokens.revoke([token.tokenId], { revokedAt: now, revokedReason: 'policy' });
  for (const filter of [
    {},
    { subjectId: 's' },
    { clientId: 'c' },
    { familyId: 'f' },
    { type: 'refresh_token' },
    { keyId: 'k' },
  ]) {
    for (const status of [undefined, 'valid', 'revoked', 'expired'])
      await store.tokens.page({ ...filter, status }, { limit: 5, after: 'z' }, now);
  }
  await store.revocations.insert([entry]);
  await store.revocations.replace({ ...entry, version: 2 });
  await store.revocations.find([entry]);
  await store.revocations.due(now, 5);
  await store.revocations.delete([entry]);
  await store.audit.append({ eventId: token.tokenId, event: '{}' });
  await store.audit.page({ limit: 5 });
  const records = store.collection('clients');
  for (const value of [1, 2]) await records.update('id', () => value);
  await records.insert('id', 3);
  await records.page({ limit: 5, after: 'a' }, 'i');
  await records.delete('id');
  await pruneStore(store, { expiredTokens: 1, revokedTokens: 1, audit: 1 }, now);
  await store.close();
}

test('SQLite neither scans a table nor sorts for any query', async () => {
  const connectionString = newStore('sqlite');
  const spies = [vi.spyOn(Database.prototype, 'run'), vi.spyOn(Database.prototype, 'all')];
  await exercise(await openStore(connectionString));
  const queries = spies
    .flatMap((spy) => spy.mock.calls)
    .filter(([sql]) => /^(SELECT|UPDATE|DELETE)/.test(sql));
  expect(queries.length).toBeGreaterThan(40);
  await withDatabase(connectionString, {
    sqlite(database) {
      for (const [sql, values = []] of queries) {
        const plan = database
          .prepare(`EXPLAIN QUERY PLAN ${sql}`)
          .all(...values)
          .map(({ detail }) => detail);
        expect(plan.join('\n'), sql).not.toMatch(/SCAN authority_|TEMP B-TREE/);
      }
    },
  });
});

test.skipIf(!parts.mongodbUrl)('MongoDB neither scans a collection nor sorts for any query', async () => {
  const connectionString = newStore('mongodb');
  const store = await openStore(connectionString);
  await withDatabase(connectionString, {
    async mongodb(database) {
      await database.command({ profile: 2 });
      await exercise(store);
      const operations = await database
        .collection('system.profile')
        .find({ ns: /\.authority_/ })
        .toArray();
      const queries = operations.filter(({ planSummary }) => planSummary);
      expect(queries.length).toBeGreaterThan(40);
      expect(
        queries.filter(({ planSummary, hasSortStage }) => planSummary.includes('COLLSCAN') || hasSortStage),
      ).toEqual([]);
    },
  });
});

describe.skipIf(!parts.mongod)(
  'whatever the connection string says, a write waits for the journal of',
  () => {
    test.each([
      ['a majority of a replica set', true, 'w=0&J=false&appName=kept&readConcernLevel=local', 'majority'],
      // Asked for a majority, one of version 8 does not wait.
      ['a standalone server', false, 'appName=kept&w=majority&journal=false', 1],
    ])('%s', async (_name, replicaSet, query, w) => {
      const mongod = await startMongod(parts.mongod, { replicaSet });
      onTestFinished(() => mongod.stop());
      const store = await openStore(`${mongod.url}/authority?${query}`);
      await withDatabase(`${mongod.url}/authority`, {
        async mongodb(database) {
          await database.command({ profile: 2 });
          await exercise(store);
          const profiled = async (op) => {
            const found = await database
              .collection('system.profile')
              .find({ op, ns: /authority_/, appName: 'kept' })
              .toArray();
            expect(found.length).toBeGreaterThan(3);
            return found.map(({ command }) => command);
          };
          for (const { writeConcern } of await profiled('insert'))
            expect(writeConcern).toMatchObject({ w, j: true });
          for (const { readConcern } of await profiled('query'))
            expect(readConcern).toEqual({ level: 'majority' });
        },
      });
    });
  },
);

import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { describe, inject } from 'vitest';
import { temporaryFolder } from './processes.ts';

export const parts = inject('parts');

/** The connection string of an empty store. */
export function newStore(driver, mongodbUrl = parts.mongodbUrl) {
  if (driver === 'sqlite') return `sqlite:${join(temporaryFolder(), 'test.sqlite')}`;
  return mongodbUrl.replace(/^([^/]+\/\/[^/?]+)[^?]*/, `$1/authority_test_${randomUUID().slice(0, 8)}`);
}

export function onBothStores(title, suite) {
  describe(`${title}, on sqlite`, () => suite('sqlite'));
  describe.skipIf(!parts.mongodbUrl)(`${title}, on mongodb`, () => suite('mongodb'));
}

/** Goes round our drivers, straight to the database. */
export async function withDatabase(connectionString, { sqlite, mongodb }) {
  if (connectionString.startsWith('sqlite:')) {
    const database = new DatabaseSync(connectionString.slice('sqlite:'.length), { timeout: 5000 });
    try {
      return await sqlite(database);
    } finally {
      database.close();
    }
  }
  // Loading it takes half a second, which most test files need not spend.
  const { mongo } = await import('mongoose');
  const client = await mongo.MongoClient.connect(connectionString);
  try {
    return await mongodb(client.db());
  } finally {
    await client.close();
  }
}

export function rowsOf(connectionString, table) {
  return withDatabase(connectionString, {
    sqlite: (database) => database.prepare(`SELECT * FROM ${table}`).all(),
    mongodb: (database) => database.collection(table).find().toArray(),
  });
}

/** All that the store holds, as one text. */
export async function dumpStore(connectionString) {
  const tables = await withDatabase(connectionString, {
    sqlite: (database) => database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").all(),
    mongodb: (database) => database.listCollections().toArray(),
  });
  const rows = [];
  for (const { name } of tables) rows.push(await rowsOf(connectionString, name));
  return JSON.stringify(rows);
}

import type { Store } from './store.js';

/** Connects, and brings the schema up to date. Only the driver in use is loaded. */
export async function openStore(connectionString: string): Promise<Store> {
  if (connectionString.startsWith('sqlite:')) {
    const { SqliteStore } = await import('./sqlite/sqlite-store.js');
    return SqliteStore.open(connectionString.slice('sqlite:'.length));
  }
  const { MongoStore } = await import('./mongo/mongo-store.js');
  return MongoStore.open(connectionString);
}

import { afterAll, beforeAll, describe } from 'vitest';
import { startMongod } from '../../../../test/support/mongod.ts';
import { newStore, onBothStores, parts } from '../../../../test/support/stores.ts';
import { storeContract } from './contract.ts';

onBothStores('the store contract', (driver) => storeContract(() => newStore(driver)));

describe.skipIf(!parts.mongod)('the store contract, on a MongoDB replica set', () => {
  let server;
  beforeAll(async () => void (server = await startMongod(parts.mongod, { replicaSet: true })));
  afterAll(() => server.stop());
  storeContract(() => newStore('mongodb', server.url));
});

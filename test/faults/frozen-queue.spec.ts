import { expect, onTestFinished, test } from 'vitest';
import { started, tally, times } from '../support/authority.ts';
import { startMongod } from '../support/mongod.ts';
import { parts } from '../support/stores.ts';
import { outcomeOf } from './waiting.ts';

// Changes to the key ring take turns, and a new key's first tokens each ask for one. Mixed load seldom freezes just then.
test.skipIf(!parts.mongod)(
  'requests that queue for the key ring do not each wait out a frozen database',
  async () => {
    const mongod = await startMongod(parts.mongod);
    onTestFinished(() => mongod.stop());
    const server = await started('mongodb', { storage: { connectionString: `${mongod.url}/authority` } });
    const client = await server.createClient();
    await server.accessToken(client);
    expect((await server.rotate()).status).toBe(200);

    mongod.process.signal('SIGSTOP');
    const answers = await times(40, (index) => outcomeOf(index % 2 ? server.token(client) : server.rotate()));
    expect(tally(answers)).toEqual({ 503: 40 });
    mongod.process.signal('SIGCONT');
    await expect.poll(async () => (await server.rotate()).status).toBe(200);
    await expect.poll(async () => (await server.token(client)).status).toBe(200);
  },
);

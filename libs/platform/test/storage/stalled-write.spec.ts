import { expect, onTestFinished, test } from 'vitest';
import { openStore, UnavailableError } from '#platform/storage';
import { startMongod } from '../../../../test/support/mongod.ts';
import { newStore, parts } from '../../../../test/support/stores.ts';

test.skipIf(!parts.mongod)(
  'a write that MongoDB never takes fails as an outage, and later writes go through',
  async () => {
    const mongod = await startMongod(parts.mongod);
    onTestFinished(() => mongod.stop());
    const store = await openStore(newStore('mongodb', mongod.url));
    await store.audit.append({ eventId: 'before', event: '{}' });

    mongod.process.signal('SIGSTOP');
    // More than the sockets' buffers hold, so the driver waits to send the rest.
    const stalled = store.audit.append({ eventId: 'large', event: 'x'.repeat(15_000_000) });
    await expect(stalled).rejects.toThrow(UnavailableError);

    mongod.process.signal('SIGCONT');
    await expect
      .poll(() => store.audit.append({ eventId: 'after', event: '{}' }).then(() => 'stored'))
      .toBe('stored');
    await store.close();
  },
);

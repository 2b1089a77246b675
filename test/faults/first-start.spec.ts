import { expect, inject, test } from 'vitest';
import { configured } from '../support/authority.ts';
import { kidOf, verifiedHeader } from '../support/keys.ts';
import { onBothStores } from '../support/stores.ts';

onBothStores('two replicas that start at once on an empty store', (driver) => {
  test('agree on their keys and their bundle', { repeats: inject('isLong') ? 4 : 0 }, async () => {
    const first = await configured(driver);
    const replicas = [first, await first.twin()];
    const onBoth = (ask) => Promise.all(replicas.map(ask));
    await onBoth((replica) => replica.start());

    const keySets = await onBoth((replica) => replica.jwks());
    expect(keySets[1]).toEqual(keySets[0]);
    // Each must open the one private key, which shows that they also agree on the data key.
    const client = await first.createClient();
    const tokens = await onBoth((replica) => replica.accessToken(client));
    for (const token of tokens) expect((await verifiedHeader(token, keySets[0])).kid).toBe(kidOf(tokens[0]));
    const bundles = await onBoth((replica) => replica.bundle());
    expect(bundles[1]).toEqual(bundles[0]);

    const { activeKeyId } = (await first.rotate()).body;
    await expect.poll(async () => kidOf(await replicas[1].accessToken(client))).toBe(activeKeyId);
  });
});

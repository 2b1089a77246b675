import { setImmediate as yieldToRequests } from 'node:timers/promises';
import type { Config, Seconds } from '../config/index.js';
import { EXPIRED_ENTRY_MARGIN_SECONDS } from './revocation-store.js';
import type { Store } from './store.js';

const BATCH_SIZE = 500;

/** Deletes all that is past its retention, in batches small enough not to hold up requests. */
export async function pruneStore(
  store: Store,
  retention: Config['storage']['retention'],
  now: Date,
  signal?: AbortSignal,
): Promise<number> {
  const ago = (age: Seconds): Date => new Date(now.getTime() - age * 1000);
  const cutoffs = {
    records: now,
    expiredTokens: ago(retention.expiredTokens),
    revokedTokens: ago(retention.revokedTokens),
    revocations: ago(Math.max(retention.revokedTokens, EXPIRED_ENTRY_MARGIN_SECONDS)),
    audit: ago(retention.audit),
  };
  let total = 0;
  for (;;) {
    const deleted = await store.prune(cutoffs, BATCH_SIZE);
    total += deleted;
    if (deleted < BATCH_SIZE || signal?.aborted) return total;
    await yieldToRequests();
  }
}

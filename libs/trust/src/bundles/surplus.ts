import { setImmediate as yieldToRequests } from 'node:timers/promises';
import type { Config, RevocationEntry, RevocationTarget, Store } from '#platform';
import { withoutNotes } from '../revocation/index.js';
import type { Draft } from './draft.js';
import { LONG_NOTE_BYTES, type Line } from './line.js';

const BATCH_SIZE = 500;
/** What is beyond this waits for the next round. */
const MAX_DELETED = 200_000;

function targetOf({ category, revocationId }: RevocationEntry): RevocationTarget {
  return { category, revocationId };
}

/**
 * What every export has to read, and none publishes. Left to grow, it would make exports too slow to be of use.
 * A token's record says that it is revoked, and why, so its entry can go.
 */
export class Surplus {
  private bytes = 0;
  private readonly entries: RevocationTarget[] = [];
  private readonly notes: RevocationEntry[] = [];

  constructor(
    private readonly config: Config,
    private readonly now: Date,
  ) {}

  addEntry({ entry, bareBytes, storedNoteBytes }: Line): void {
    // Until an entry has settled, and a spent refresh token can no longer be retried, the records do not say all.
    const graceEndsAt = entry.revokedAt.getTime() + this.config.refreshTokenReuseGrace * 1000;
    if (!entry.tokenType || entry.settleAt || graceEndsAt > this.now.getTime()) return;
    this.bytes += bareBytes + storedNoteBytes;
    if (this.entries.length < MAX_DELETED) this.entries.push(targetOf(entry));
  }

  addUnpublished(lines: Line[], draft: Draft): void {
    for (const line of lines) {
      const isPublished = draft.lines.has(line);
      if (!isPublished && line.entry.tokenType) this.addEntry(line);
      else if (line.storedNoteBytes > LONG_NOTE_BYTES && !(isPublished && line.notes)) {
        this.bytes += line.storedNoteBytes;
        this.notes.push(line.entry);
      }
    }
  }

  /** Only a flood leaves as much as a quarter of a client's share. */
  get isLarge(): boolean {
    return this.bytes > this.config.revocation.shares.clientBytes / 4;
  }

  /** To be called only once the draft's folds are stored. Answers how many entries went, and how many lost their notes. */
  async removeFrom(
    { revocations }: Store,
    stopping: AbortSignal,
  ): Promise<{ entries: number; notes: number }> {
    const removed = { entries: 0, notes: 0 };
    for (let start = 0; start < this.entries.length && !stopping.aborted; start += BATCH_SIZE) {
      const batch = this.entries.slice(start, start + BATCH_SIZE);
      await revocations.delete(batch);
      removed.entries += batch.length;
      await yieldToRequests();
    }
    for (const seen of this.notes) {
      if (stopping.aborted) break;
      // The draft's own copy may have been widened by a fold, which must not reach the store.
      const [stored] = await revocations.find([seen]);
      if (stored?.version !== seen.version) continue;
      if (await revocations.replace({ ...withoutNotes(stored), version: stored.version + 1 }))
        removed.notes++;
      await yieldToRequests();
    }
    return removed;
  }
}

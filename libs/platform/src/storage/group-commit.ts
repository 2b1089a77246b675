import { setImmediate as endOfTurn } from 'node:timers/promises';
import type { AuditRecord, Linker } from './audit-store.js';
import type { TokenRecord } from './token-store.js';

/** A claim on something that may be used once. The driver fills in `won`. */
export interface Mark {
  id: string;
  expiresAt: Date;
  won?: boolean;
}

export interface Batch {
  marks: Mark[];
  tokens: TokenRecord[];
  events: AuditRecord[];
  /** For a driver whose commit is one transaction: further statements in it. They may run more than once. */
  changes: (() => unknown)[];
}

/**
 * Lets concurrent writers share one durable commit. A batch collects writes until the event loop has served
 * all ready requests and the commit before it has ended. No timer is involved, so a lone writer never waits.
 */
export class GroupCommit {
  linker?: Linker;
  private open?: { batch: Batch; committed: Promise<void> };
  private last: Promise<void> = Promise.resolve();

  constructor(private readonly commit: (batch: Batch) => Promise<void>) {}

  add({ tokens = [], events = [], marks = [], changes = [] }: Partial<Batch>): Promise<void> {
    this.open ??= this.openBatch();
    this.open.batch.tokens.push(...tokens);
    this.open.batch.events.push(...events);
    this.open.batch.marks.push(...marks);
    this.open.batch.changes.push(...changes);
    return this.open.committed;
  }

  /** Resolves when every write added so far has succeeded or failed. */
  idle(): Promise<void> {
    return this.last;
  }

  private openBatch(): { batch: Batch; committed: Promise<void> } {
    const batch: Batch = { tokens: [], events: [], marks: [], changes: [] };
    const committed = this.last.then(async () => {
      await endOfTurn();
      this.open = undefined;
      this.linker?.link(batch.events);
      try {
        await this.commit(batch);
        this.linker?.settle(true);
      } catch (error) {
        this.linker?.settle(false);
        throw error;
      }
    });
    // A failure belongs to that batch's writers; the next batch starts clean.
    this.last = committed.catch(() => undefined);
    return { batch, committed };
  }
}

import { Injectable } from '@nestjs/common';
import {
  Chain,
  SecretBox,
  Store,
  toAuditEvent,
  type Collection,
  type Happening,
  type Head,
  type Sealed,
} from '#platform';

/** Times are in milliseconds since the epoch. */
interface Reach {
  heads: Head[];
  prunedBefore: number;
  /** When this ledger was begun. One that is deleted begins anew, and so says that it covers less. */
  startedAt: number;
}

const ID = 'audit-ledger';

/** How far every chain is known to reach. It is encrypted, so that access to the database is not enough to forge it. */
@Injectable()
export class Ledger {
  private readonly meta: Collection<Sealed>;

  constructor(
    private readonly box: SecretBox,
    private readonly store: Store,
  ) {
    this.meta = store.collection('meta');
  }

  async read(): Promise<Reach> {
    return this.open((await this.meta.get(ID))?.value);
  }

  note(heads: Head[]): Promise<void> {
    return this.change((reach) => ({
      ...reach,
      heads: [...reach.heads.filter(({ id }) => !heads.some((head) => head.id === id)), ...heads],
    }));
  }

  prune(before: number): Promise<void> {
    return this.change((reach) => {
      const prunedBefore = Math.max(reach.prunedBefore, before);
      return { ...reach, prunedBefore, heads: reach.heads.filter(({ at }) => at >= prunedBefore) };
    });
  }

  /** For a command that works on the store with no server: stores one event, sealed in a chain of its own. */
  async recordAlone(happening: Happening): Promise<void> {
    const [chain, event] = [new Chain(), toAuditEvent(happening, new Date())];
    this.store.linkEventsWith(chain);
    await this.store.audit.append({ eventId: event.eventId, event: JSON.stringify(event) });
    await this.note([...chain.unsealed.values()]);
  }

  private open(sealed: Sealed | undefined): Reach {
    if (!sealed) return { heads: [], prunedBefore: 0, startedAt: Math.floor(performance.timeOrigin) };
    try {
      return JSON.parse(this.box.unseal(sealed, ID).toString()) as Reach;
    } catch (cause) {
      throw new Error(`The record ${ID} in authority_meta has been damaged or changed`, { cause });
    }
  }

  private async change(change: (reach: Reach) => Reach): Promise<void> {
    await this.meta.update(ID, (sealed) =>
      this.box.seal(Buffer.from(JSON.stringify(change(this.open(sealed)))), ID),
    );
  }
}

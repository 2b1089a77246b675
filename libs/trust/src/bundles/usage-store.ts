import { Injectable } from '@nestjs/common';
import { Store, type Collection, type Versioned } from '#platform';
import type { Usage } from './usage.js';

/** The last measurement of the bundle, with when the next is due. Times are in milliseconds since the epoch. */
export interface Survey {
  usage?: Usage;
  /** The change mark as it was before the entries were read. */
  mark?: string;
  notBefore: number;
  /** Entries expire, so it is measured again then even if none has changed. */
  staleAt: number;
}

const ID = 'bundle-usage';
const NEVER_MADE: Survey = { notBefore: 0, staleAt: 0 };

/** Shares the measurement between replicas, so that one of them makes it for all. */
@Injectable()
export class UsageStore {
  private readonly meta: Collection<Survey>;

  constructor(store: Store) {
    this.meta = store.collection('meta');
  }

  get(): Promise<Versioned<Survey> | undefined> {
    return this.meta.get(ID);
  }

  async usage(): Promise<Usage | undefined> {
    return (await this.get())?.value.usage;
  }

  /** Keeps other replicas from measuring until then. Answers false if one of them was first. */
  claim(seen: Versioned<Survey> | undefined, notBefore: number): Promise<boolean> {
    const claimed = { ...NEVER_MADE, ...seen?.value, notBefore };
    return seen ? this.meta.replace(ID, seen.version, claimed) : this.meta.insert(ID, claimed);
  }

  async save(changes: Partial<Survey>): Promise<void> {
    await this.meta.update(ID, (current = NEVER_MADE) => ({ ...current, ...changes }));
  }
}

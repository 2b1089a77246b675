import { Injectable } from '@nestjs/common';
import { EXPIRED_ENTRY_MARGIN_SECONDS, Store, targetId, type Collection } from '#platform';
import { widest } from './draft.js';
import type { Fold } from './usage.js';

const PREFIX = 'fold/';

/**
 * Keeps each fold until its tokens have expired. Without that, every further revocation would move the fold forward,
 * and end the holder's good tokens again.
 */
@Injectable()
export class FoldStore {
  private readonly folds: Collection<Fold>;

  constructor(store: Store) {
    this.folds = store.collection('bundles');
  }

  async all(): Promise<Fold[]> {
    const folds: Fold[] = [];
    for await (const { value } of this.folds.all(PREFIX)) folds.push(value);
    return folds;
  }

  async widen(fold: Fold): Promise<void> {
    await this.folds.update(
      PREFIX + targetId(fold),
      (stored) => widest(stored, fold),
      ({ expiresAt }) => new Date(Date.parse(expiresAt) + EXPIRED_ENTRY_MARGIN_SECONDS * 1000),
    );
  }
}

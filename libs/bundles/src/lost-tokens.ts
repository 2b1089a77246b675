import type { Config } from '#config';
import { EXPIRED_ENTRY_MARGIN_SECONDS, type Collection, type Store } from '#storage';

const ID = 'lost-tokens';

/** Tokens that were issued between a backup and its restore are on no record, and offline verifiers still take them. */
export class LostTokens {
  private readonly stored: Collection<{ since: number; expiresAt: number }>;

  constructor(private readonly store: Store) {
    this.stored = store.collection('meta');
  }

  /** To be called by a restore. It is remembered until the longest-lived of those tokens has expired. */
  async note(backupAt: Date, { accessTokenLifetime, approvals }: Config): Promise<void> {
    let seconds = Math.max(accessTokenLifetime, approvals.tokenLifetime);
    for await (const { value } of this.store.collection<{ accessTokenLifetime?: number }>('clients').all())
      seconds = Math.max(seconds, value.accessTokenLifetime ?? 0);
    const own = Date.now() + (seconds + EXPIRED_ENTRY_MARGIN_SECONDS) * 1000;
    await this.stored.update(
      ID,
      (earlier) => ({
        since: Math.min(backupAt.getTime(), earlier?.since ?? Infinity),
        expiresAt: Math.max(own, earlier?.expiresAt ?? 0),
      }),
      ({ expiresAt }) => new Date(expiresAt),
    );
  }

  /** The time from which tokens may be missing, in milliseconds since the epoch. Infinity, if no live one can be. */
  async since(): Promise<number> {
    return (await this.stored.get(ID))?.value.since ?? Infinity;
  }
}

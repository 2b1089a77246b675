import { EXPIRED_ENTRY_MARGIN_SECONDS, type Collection, type Config, type Store } from '#platform';
import { changedAt, isWide, type Line } from './line.js';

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

  /**
   * The lines that may deny a lost token, up to a size, since they can be neither left out nor folded. The earliest
   * come first, because an operator repeats the lost revocations before letting anyone else in.
   */
  async deniedBy(lines: Line[], limitBytes: number): Promise<Set<Line>> {
    const [since, kept] = [(await this.stored.get(ID))?.value.since, new Set<Line>()];
    if (since === undefined) return kept;
    const later = lines.filter((line) => isWide(line) && changedAt(line) >= since);
    let bytes = 0;
    for (const line of later.sort((a, b) => changedAt(a) - changedAt(b))) {
      if ((bytes += line.bareBytes) > limitBytes) break;
      kept.add(line);
    }
    return kept;
  }
}

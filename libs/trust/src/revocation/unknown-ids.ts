import { Inject, Injectable } from '@nestjs/common';
import {
  CONFIG,
  Problem,
  Store,
  targetId,
  type Collection,
  type Config,
  type RevocationTarget,
} from '#platform';
import { bareBytes } from './entry-size.js';

const SPENT = 'unknown-ids';
const MARK_PREFIX = 'unknown-id/';

/**
 * Keeps the quota of revoked ids that the store does not know. Nothing says when their tokens expire or whose they
 * are, so their entries can never leave the bundle or be folded.
 */
@Injectable()
export class UnknownIds {
  private readonly spent: Collection<number>;
  private readonly marks: Collection<true>;
  /** Charges wait for each other, since a crowd of them on one record would run out of retries. */
  private lastCharge: Promise<unknown> = Promise.resolve();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
  ) {
    this.spent = store.collection('meta');
    this.marks = store.collection('meta');
  }

  /** To be called before an unknown id is revoked. A repeat is free. */
  async admit(target: RevocationTarget, isExempt: boolean): Promise<void> {
    if ((await this.store.revocations.find([target])).length > 0) return;
    if (!isExempt)
      await this.charge(bareBytes({ ...target, revokedAt: new Date(), revokedReason: 'compromised' }));
    await this.marks.insert(MARK_PREFIX + targetId(target), true);
  }

  async spentBytes(): Promise<number> {
    return (await this.spent.get(SPENT))?.value ?? 0;
  }

  async targetIds(): Promise<Set<string>> {
    const ids = new Set<string>();
    for await (const { id } of this.marks.all(MARK_PREFIX)) ids.add(id.slice(MARK_PREFIX.length));
    return ids;
  }

  private charge(bytes: number): Promise<number> {
    const charged = this.lastCharge.then(() =>
      this.spent.update(SPENT, (spent = 0) => {
        if (spent + bytes <= this.config.revocation.shares.unknownBytes) return spent + bytes;
        throw Problem.ofField(
          'revocationId',
          'is not known, and the quota for unknown ids is used up. Check the id, or ask an admin to revoke it or to raise revocation.shares.unknownBytes',
          409,
        );
      }),
    );
    this.lastCharge = charged.catch(() => undefined);
    return charged;
  }
}

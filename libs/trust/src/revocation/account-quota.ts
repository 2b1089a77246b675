import { Inject, Injectable } from '@nestjs/common';
import { coalesce, CONFIG, Problem, Store, type Collection, type Config } from '#platform';

const TOTAL = 'accounts-made';

/**
 * Counts the users and clients that were ever made under the quota. Each may come to have an entry, which outlives it
 * and which every export reads, so making and deleting them without end would bring exports to a halt.
 */
@Injectable()
export class AccountQuota {
  private readonly counts: Collection<number>;
  private readonly unwritten = new Map<string, number>();

  private readonly write = coalesce(async () => {
    const batch = [...this.unwritten];
    this.unwritten.clear();
    for (const [id, added] of batch) await this.counts.update(id, (count = 0) => count + added);
  });

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    store: Store,
  ) {
    this.counts = store.collection('meta');
  }

  /** Refuses if the quota is used up. Otherwise it makes the account, and counts it if that succeeds. */
  async spendOn<T>(tenant: string | undefined, make: () => Promise<T>): Promise<T> {
    const { maxAccounts } = this.config.revocation;
    const limits = new Map([[TOTAL, maxAccounts]]);
    if (tenant !== undefined) limits.set(`${TOTAL}/${tenant}`, Math.ceil(maxAccounts / 4));
    for (const { id, value } of await this.counts.getMany([...limits.keys()]))
      if (value >= (limits.get(id) ?? 0))
        throw new Problem(
          409,
          `${id === TOTAL ? 'This site' : 'The tenant'} has made all the users and clients that it may. Ask an admin to raise revocation.maxAccounts`,
        );
    const made = await make();
    for (const id of limits.keys()) this.unwritten.set(id, (this.unwritten.get(id) ?? 0) + 1);
    // The account is there, and its maker must get its secret even if the count is lost.
    await this.write().catch(() => undefined);
    return made;
  }
}

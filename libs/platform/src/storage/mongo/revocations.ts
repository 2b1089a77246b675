import { toPage, type Page, type PageRequest } from '../page.js';
import {
  targetId,
  targetRange,
  type RevocationCategory,
  type RevocationEntry,
  type RevocationStore,
  type RevocationTarget,
} from '../revocation-store.js';
import { attempt, insertAbsent } from './attempt.js';
import { BatchedReads, withoutId } from './batched-reads.js';
import { WITHOUT_ID, type Models, type Stored } from './models.js';

export class MongoRevocations implements RevocationStore {
  private readonly reads: BatchedReads<Stored<RevocationEntry>>;

  constructor(private readonly model: Models['revocations']) {
    this.reads = new BatchedReads(model);
  }

  async insert(entries: RevocationEntry[]): Promise<number> {
    const taken = await insertAbsent(
      this.model,
      entries.map((entry) => ({ _id: targetId(entry), ...entry })),
    );
    return entries.length - taken.length;
  }

  async replace(entry: RevocationEntry): Promise<boolean> {
    const previous = { _id: targetId(entry), version: entry.version - 1 };
    return (await attempt(() => this.model.replaceOne(previous, entry))).matchedCount === 1;
  }

  async delete(targets: RevocationTarget[]): Promise<void> {
    await attempt(() => this.model.deleteMany({ _id: { $in: targets.map(targetId) } }));
  }

  async find(targets: RevocationTarget[]): Promise<RevocationEntry[]> {
    return (await this.reads.find(targets.map(targetId))).map(withoutId);
  }

  async page(request: PageRequest, category?: RevocationCategory): Promise<Page<RevocationEntry>> {
    const [$gt, $lt] = targetRange(request, category);
    const options = { sort: { _id: 1 }, limit: request.limit + 1, batchSize: request.limit + 1 };
    const entries = await attempt(() => this.model.find({ _id: { $gt, $lt } }, WITHOUT_ID, options).lean());
    return toPage<RevocationEntry>(entries, request, targetId);
  }

  due(now: Date, limit: number): Promise<RevocationEntry[]> {
    return attempt(() => this.model.find({ settleAt: { $lte: now } }, WITHOUT_ID, { limit }).lean());
  }
}

import type { Connection, mongo } from 'mongoose';
import { GroupCommit, type Mark } from '../group-commit.js';
import { orderedIdFloor } from '../ordered-id.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import { RECORD_KINDS } from '../record-store.js';
import { Store, type PruneCutoffs } from '../store.js';
import { attempt, attemptWithoutDeadline, insertAbsent } from './attempt.js';
import { MongoAudit } from './audit.js';
import { connectMigrated } from './connect.js';
import { claimMarks } from './marks.js';
import { defineModels } from './models.js';
import { MongoRecords } from './records.js';
import { MongoRevocations } from './revocations.js';
import { MongoTokens } from './tokens.js';

export class MongoStore extends Store {
  readonly driver = 'mongodb';
  readonly tokens: MongoTokens;
  readonly revocations: MongoRevocations;
  readonly audit: MongoAudit;
  readonly records: MongoRecords;
  protected readonly commits: GroupCommit;

  static open(connectionString: string): Promise<MongoStore> {
    return attemptWithoutDeadline(async () => new MongoStore(await connectMigrated(connectionString)));
  }

  private constructor(private readonly connection: Connection) {
    super();
    const models = defineModels(connection);
    this.commits = new GroupCommit(async ({ tokens, events, marks }) => {
      await Promise.all([
        claimMarks(models.marks, marks),
        insertAbsent(
          models.tokens,
          tokens.map((token) => ({ _id: token.tokenId, ...token })),
        ),
        insertAbsent(
          models.audit,
          events.map(({ eventId, event }) => ({ _id: eventId, event })),
        ),
      ]);
    });
    this.tokens = new MongoTokens(models.tokens, this.commits);
    this.revocations = new MongoRevocations(models.revocations);
    this.audit = new MongoAudit(models.audit, this.commits);
    this.records = new MongoRecords(models.records);
  }

  async marks(request: PageRequest): Promise<Page<Mark>> {
    const collection = this.database().collection<{ _id: string; expiresAt: Date }>('authority_marks');
    const found = await attempt(() =>
      collection
        .find({ _id: { $gt: request.after ?? '' } }, { sort: { _id: 1 }, limit: request.limit + 1 })
        .toArray(),
    );
    return toPage(
      found.map(({ _id, expiresAt }) => ({ id: _id, expiresAt })),
      request,
      ({ id }) => id,
    );
  }

  /** A standalone server has no snapshots, and those of a replica set last only minutes. */
  freeze(): Promise<void> {
    return Promise.resolve();
  }

  prune(cutoffs: PruneCutoffs, limit: number): Promise<number> {
    const remove = async (name: string, condition: mongo.Filter<{ _id: string }>): Promise<number> => {
      const collection = this.database().collection<{ _id: string }>(`authority_${name}`);
      const found = await collection.find(condition, { projection: { _id: 1 }, limit }).toArray();
      if (found.length === 0) return 0;
      // The condition is repeated because a row may have changed since it was found.
      const still = { $and: [{ _id: { $in: found.map(({ _id }) => _id) } }, condition] };
      return (await collection.deleteMany(still, { hint: '_id_' })).deletedCount;
    };
    return attempt(async () => {
      const counts = await Promise.all([
        remove('tokens', { status: 'valid', expiresAt: { $lt: cutoffs.expiredTokens } }),
        remove('tokens', { status: 'revoked', expiresAt: { $lt: cutoffs.revokedTokens } }),
        remove('revocations', { expiresAt: { $lt: cutoffs.revocations } }),
        remove('audit', { _id: { $lt: orderedIdFloor(cutoffs.audit) } }),
        ...[...RECORD_KINDS, 'marks'].map((kind) => remove(kind, { expiresAt: { $lt: cutoffs.records } })),
      ]);
      return counts.reduce((sum, count) => sum + count);
    });
  }

  async ping(): Promise<void> {
    await attempt(() => this.database().command({ ping: 1 }));
  }

  async close(): Promise<void> {
    await this.commits.idle();
    await this.connection.close();
  }

  private database(): mongo.Db {
    return this.connection.getClient().db(this.connection.name);
  }
}

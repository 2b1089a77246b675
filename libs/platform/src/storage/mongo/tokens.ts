import type { GroupCommit } from '../group-commit.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import {
  failedConsumption,
  indexedPart,
  leadingField,
  MAX_SCANNED,
  spentFields,
  type Consumption,
  type TokenFilter,
  type TokenRecord,
  type TokenRevocation,
  type TokenStatus,
  type TokenStore,
} from '../token-store.js';
import { attempt, collectionOf } from './attempt.js';
import { BatchedReads, withoutId } from './batched-reads.js';
import { WITHOUT_ID, type Models, type Stored } from './models.js';

function hasStatus(status: TokenStatus, now: Date): object {
  if (status === 'revoked') return { status };
  return { status: 'valid', expiresAt: status === 'valid' ? { $gt: now } : { $lte: now } };
}

export class MongoTokens implements TokenStore {
  private readonly reads: BatchedReads<Stored<TokenRecord>>;

  constructor(
    private readonly model: Models['tokens'],
    private readonly commits: GroupCommit,
  ) {
    this.reads = new BatchedReads(model);
  }

  insert(tokens: TokenRecord[]): Promise<void> {
    return this.commits.add({ tokens });
  }

  async get(tokenId: string): Promise<TokenRecord | undefined> {
    return (await this.reads.find([tokenId])).map(withoutId)[0];
  }

  async consume(tokenId: string, successorId: string, now: Date, subjectId?: string): Promise<Consumption> {
    const { modifiedCount } = await attempt(() =>
      collectionOf(this.model).updateOne(
        { _id: tokenId, ...hasStatus('valid', now) },
        { $set: spentFields(successorId, now, subjectId) },
        { hint: '_id_' },
      ),
    );
    return modifiedCount ? { outcome: 'consumed' } : failedConsumption(await this.get(tokenId), now);
  }

  async revoke(tokenIds: string[], revocation: TokenRevocation): Promise<void> {
    const $set = { ...revocation, status: 'revoked' };
    await attempt(() =>
      this.model.updateMany({ _id: { $in: tokenIds }, status: 'valid' }, { $set }, { hint: '_id_' }),
    );
  }

  async page(filter: TokenFilter, request: PageRequest, now: Date): Promise<Page<TokenRecord>> {
    const leading = leadingField(filter);
    const select = (
      { status, ...fields }: TokenFilter,
      oldest: string | undefined,
      projection: Record<string, number>,
      window: { limit: number; skip?: number },
    ): Promise<Stored<TokenRecord>[]> => {
      const given = Object.entries<string | undefined>(fields).filter(([, value]) => value !== undefined);
      const query = {
        ...Object.fromEntries(given.map(([field, value]) => [field, { $eq: value }])),
        ...(status && hasStatus(status, now)),
        _id: { $gte: oldest ?? '', ...(request.after !== undefined && { $lt: request.after }) },
      };
      return attempt(() =>
        this.model.find(query, projection, { sort: { _id: -1 }, hint: leading ?? '_id_', ...window }).lean(),
      );
    };
    const indexed = indexedPart(filter);
    const [edge] = indexed
      ? await select(indexed, undefined, { _id: 1 }, { skip: MAX_SCANNED, limit: 1 })
      : [];
    const tokens = await select(filter, edge?._id, WITHOUT_ID, { limit: request.limit + 1 });
    return { next: edge?._id, ...toPage<TokenRecord>(tokens, request, (token) => token.tokenId) };
  }
}

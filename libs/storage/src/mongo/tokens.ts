import type { GroupCommit } from '../group-commit.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import {
  failedConsumption,
  leadingField,
  spentFields,
  type Consumption,
  type TokenFilter,
  type TokenRecord,
  type TokenRevocation,
  type TokenStatus,
  type TokenStore,
} from '../token-store.js';
import { attempt } from './attempt.js';
import { WITHOUT_ID, type Models } from './models.js';

function hasStatus(status: TokenStatus, now: Date): object {
  if (status === 'revoked') return { status };
  return { status: 'valid', expiresAt: status === 'valid' ? { $gt: now } : { $lte: now } };
}

export class MongoTokens implements TokenStore {
  constructor(
    private readonly model: Models['tokens'],
    private readonly commits: GroupCommit,
  ) {}

  insert(tokens: TokenRecord[]): Promise<void> {
    return this.commits.add({ tokens });
  }

  async get(tokenId: string): Promise<TokenRecord | undefined> {
    return (await attempt(() => this.model.findById(tokenId, WITHOUT_ID).lean())) ?? undefined;
  }

  async consume(tokenId: string, successorId: string, now: Date, subjectId?: string): Promise<Consumption> {
    const { modifiedCount } = await attempt(() =>
      this.model.updateOne(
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
    const { status, ...fields } = filter;
    const given = Object.entries<string | undefined>(fields).filter(([, value]) => value !== undefined);
    const query = {
      ...Object.fromEntries(given.map(([field, value]) => [field, { $eq: value }])),
      ...(status && hasStatus(status, now)),
      ...(request.after !== undefined && { _id: { $lt: request.after } }),
    };
    const options = { sort: { _id: -1 }, limit: request.limit + 1, hint: leadingField(filter) ?? '_id_' };
    const tokens = await attempt(() => this.model.find(query, WITHOUT_ID, options).lean());
    return toPage<TokenRecord>(tokens, request, (token) => token.tokenId);
  }
}

import { setImmediate as yieldToRequests } from 'node:timers/promises';
import {
  allPages,
  EXPIRED_ENTRY_MARGIN_SECONDS,
  targetId,
  type RevocationEntry,
  type Store,
  type TokenFilter,
} from '#platform';
import { denies, SETTLE_AFTER_MS } from '../revocation/index.js';
import { changedAt, type Line, type TokenSpan } from './line.js';
import type { Background } from './shares.js';

const BATCH_SIZE = 200;
/** An entry with more token records than fit these pages simply stays in the bundle. */
const MAX_PAGES = 10;

/** Answers from the run before where it can, and keeps only what this run asked for. */
class Memory<T> {
  private readonly known = new Map<string, Promise<T>>();

  constructor(private earlier?: Memory<T>) {
    if (earlier) earlier.earlier = undefined;
  }

  recall(key: string, find: () => Promise<T>): Promise<T> {
    const answer = this.known.get(key) ?? this.earlier?.known.get(key) ?? find();
    this.known.set(key, answer);
    answer.catch(() => this.known.delete(key));
    return answer;
  }
}

function filterOf(category: string, id: string): TokenFilter {
  return category === 'client' ? { clientId: id } : { subjectId: id };
}

/** Looks up the background of entries in the client and token records, for one draft. */
export class StoredBackground implements Background {
  private readonly tenants: Memory<string | undefined>;
  private readonly spans: Memory<TokenSpan[] | undefined>;

  constructor(
    private readonly store: Store,
    private readonly unknownIds: Set<string>,
    private readonly overLostTokens: Set<Line>,
    private readonly now: Date,
    earlier?: StoredBackground,
  ) {
    this.tenants = new Memory(earlier?.tenants);
    this.spans = new Memory(earlier?.spans);
  }

  isUnknown({ entry }: Line): boolean {
    return entry.category === 'token' ? !entry.tokenType : this.unknownIds.has(targetId(entry));
  }

  /** A user's tenant, and a deleted client's, is that of its latest token: no plugin needs to be up for an export. */
  async tenantsOf(category: 'subject' | 'client', ids: string[]): Promise<Map<string, string | undefined>> {
    const tenants = new Map<string, string | undefined>();
    for (let start = 0; start < ids.length; start += BATCH_SIZE) {
      const batch = ids.slice(start, start + BATCH_SIZE);
      for (const { id, value } of await this.store.collection<{ tenant?: string }>('clients').getMany(batch))
        tenants.set(id, value.tenant);
      await Promise.all(
        batch
          .filter((id) => !tenants.has(id))
          .map(async (id) => tenants.set(id, await this.tenantOfLatestToken(category, id))),
      );
      await yieldToRequests();
    }
    return tenants;
  }

  async tokensDeniedBy(lines: Line[]): Promise<Map<Line, TokenSpan[]>> {
    await yieldToRequests();
    const cutoff = this.now.getTime() - EXPIRED_ENTRY_MARGIN_SECONDS * 1000;
    const found = await Promise.all(
      lines.map(async (line): Promise<[Line, TokenSpan[]][]> => {
        const { entry } = line;
        // Until then, a token that it denies may not be on record yet.
        if (changedAt(line) + SETTLE_AFTER_MS > this.now.getTime()) return [];
        if (this.overLostTokens.has(line)) return [];
        const key = `${changedAt(line)} ${String(entry.reinstatedAt?.getTime())} ${targetId(entry)}`;
        const spans = await this.spans.recall(key, () => this.readSpans(entry));
        return spans ? [[line, spans.filter(({ expiresAt }) => expiresAt > cutoff)]] : [];
      }),
    );
    return new Map(found.flat());
  }

  private tenantOfLatestToken(category: string, id: string): Promise<string | undefined> {
    return this.tenants.recall(`${category}:${id}`, async () => {
      const { items } = await this.store.tokens.page(filterOf(category, id), { limit: 1 }, this.now);
      return items[0]?.tenant;
    });
  }

  private async readSpans(entry: RevocationEntry): Promise<TokenSpan[] | undefined> {
    const [filter, spans] = [filterOf(entry.category, entry.revocationId), new Map<string, TokenSpan>()];
    let pages = 0;
    for await (const page of allPages(
      (request) => this.store.tokens.page(filter, request, this.now),
      BATCH_SIZE,
    )) {
      if (++pages > MAX_PAGES) return undefined;
      for (const { type, clientId, createdAt, expiresAt } of page) {
        if ((type !== 'access_token' && type !== 'action_token') || !denies(entry, createdAt)) continue;
        const other = spans.get(clientId);
        spans.set(clientId, {
          clientId,
          issuedAt: Math.max(createdAt.getTime(), other?.issuedAt ?? 0),
          expiresAt: Math.max(expiresAt.getTime(), other?.expiresAt ?? 0),
        });
      }
    }
    return [...spans.values()];
  }
}

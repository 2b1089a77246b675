import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import {
  allPages,
  filterPage,
  oneOf,
  orderedIdFloor,
  pageQuery,
  Store,
  text,
  time,
  timeOfId,
  toList,
  type AuditRecord,
  type List,
  type Page,
  type PageRequest,
} from '#platform';
import { Checkpoints } from './checkpoints.js';
import { Ledger } from './ledger.js';

export const auditQuery = z.strictObject({
  ...pageQuery,
  event: text().optional(),
  outcome: oneOf(['success', 'failure']).optional(),
  clientId: text().optional(),
  subjectId: text().optional(),
  actor: text(1024).optional(),
  traceId: text().toLowerCase().optional(),
  reads: oneOf(['shown', 'hidden'])
    .default('shown')
    .meta({ description: 'Admin calls that only read, and succeeded.' }),
  since: time().optional(),
  until: time().optional(),
});

export type AuditQuery = z.output<typeof auditQuery>;
type Event = Record<string, unknown>;

const READ_SIGNS = ['"event":"admin.call","outcome":"success"', '"details":{"method":"GET"'];
const PAGE_SIZE = 1000;
const LONGEST_REQUEST_MS = 300_000;
const EXPORT_KEY_LIFETIME_SECONDS = 86_400;

/** When a request began, if its trace id is one of ours. */
function startOf(traceId = ''): number | undefined {
  const at = /^[\da-f]{12}7[\da-f]{3}[89ab]/.test(traceId) ? timeOfId(traceId) : Infinity;
  return at > Date.UTC(2020) && at < Date.now() + LONGEST_REQUEST_MS ? at : undefined;
}

function floorAt(ms: number): string {
  return orderedIdFloor(new Date(Math.max(0, ms)));
}

/** Reads the stored events. They have no index but their time, since each would slow every token. */
@Injectable()
export class Trail {
  constructor(
    private readonly store: Store,
    private readonly checkpoints: Checkpoints,
    private readonly ledger: Ledger,
  ) {}

  async search({
    limit,
    cursor,
    since,
    until,
    reads,
    clientId,
    ...fields
  }: AuditQuery): Promise<List<Event>> {
    const wanted = Object.entries({ ...fields, client_id: clientId }).filter(
      ([, value]) => value !== undefined,
    );
    const signs = ['"audit":true', ...wanted.map(([name, value]) => `"${name}":${JSON.stringify(value)}`)];
    const passes = ({ event }: AuditRecord): boolean =>
      signs.every((sign) => event.includes(sign)) &&
      (reads === 'shown' || !READ_SIGNS.every((sign) => event.includes(sign))) &&
      wanted.every(([name, value]) => (JSON.parse(event) as Event)[name] === value);
    const start = startOf(fields.traceId);
    const oldest = floorAt(since ? Date.parse(since) : (start ?? 0));
    const newest = until
      ? floorAt(Date.parse(until) + 1)
      : start === undefined
        ? undefined
        : floorAt(start + LONGEST_REQUEST_MS);
    const fetch = async (request: PageRequest): Promise<Page<AuditRecord>> => {
      const page = await this.store.audit.page(request);
      const items = page.items.filter(({ eventId }) => eventId >= oldest);
      return items.length < page.items.length ? { items } : page;
    };
    const { items, next } = await filterPage(fetch, { limit, after: cursor ?? newest }, passes);
    return toList({ items: items.map(({ event }) => JSON.parse(event) as Event), next });
  }

  /** JSON Lines, oldest first, ending with a checkpoint over all of it. */
  async *export(since = 0): AsyncGenerator<string> {
    await this.checkpoints.seal();
    const began = Date.now();
    const { heads, prunedBefore, startedAt } = await this.ledger.read();
    const [first, last] = [
      floorAt(Math.max(since, prunedBefore)),
      floorAt(Math.max(began, ...heads.map(({ at }) => at)) + 1),
    ];
    const hash = createHash('sha256');
    for await (const page of allPages(
      ({ limit, after = first }) => this.store.audit.page({ limit, after }, 'oldest'),
      PAGE_SIZE,
    )) {
      const lines = page.filter(({ eventId }) => eventId < last).map(({ event }) => `${event}\n`);
      hash.update(lines.join(''));
      yield lines.join('');
      if (lines.length < page.length) break;
    }
    // Pruning may have gone on meanwhile.
    const from = Math.max(since, (await this.ledger.read()).prunedBefore);
    const checkpoint = await this.checkpoints.sign(
      { heads, export: { version: 1, from, startedAt, began, digest: hash.digest('hex') } },
      EXPORT_KEY_LIFETIME_SECONDS,
    );
    yield `${JSON.stringify({ checkpoint })}\n`;
  }
}

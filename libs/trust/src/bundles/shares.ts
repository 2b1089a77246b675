import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { BUNDLE_BUDGET_BYTES, type Config } from '#platform';
import { dropNotes, type Draft } from './draft.js';
import { bytesOf, groupBy, isWide, LONG_NOTE_BYTES, spanOf, type Line, type TokenSpan } from './line.js';
import { WARNING_LEVEL, type Share } from './usage.js';

/** What the entries do not say, and the store does. */
export interface Background {
  /** The tenant of a subject or client. */
  tenantsOf(category: 'subject' | 'client', ids: string[]): Promise<Map<string, string | undefined>>;
  /** For each wide line, the unexpired tokens that it denies. A line is absent if that cannot be told. */
  tokensDeniedBy(lines: Line[]): Promise<Map<Line, TokenSpan[]>>;
  /** Whether nothing was on record for its id when it was revoked. */
  isUnknown(line: Line): boolean;
}

export type Limits = Config['revocation']['shares'] & { bundleBytes?: number };

/** An older entry with no token left leaves before it sets off a warning. */
const OLD_MS = 30 * 86_400_000;
const LOOKUP_BATCH_SIZE = 200;
const NO_TENANT = '';

/** The largest size to which groups can all be cut, so that together they fit. */
function fairLevel(sizes: number[], totalBytes: number): number {
  let left = totalBytes;
  for (const [index, size] of sizes.toSorted((a, b) => a - b).entries()) {
    const even = left / (sizes.length - index);
    if (size > even) return even;
    left -= size;
  }
  return Infinity;
}

function largestFirst<Key>(groups: Map<Key, Line[]>): [Key, Line[]][] {
  return [...groups].sort(([, a], [, b]) => b.length - a.length);
}

/** Cuts a draft down until each subject, client and tenant, and the whole, is within its share. */
export class Shares {
  readonly nearlyFull: Share[] = [];
  readonly fullTenants: string[] = [];
  private clientTenants = new Map<string, string | undefined>();

  constructor(
    private readonly draft: Draft,
    private readonly limits: Limits,
    private readonly background: Background,
    private readonly now: Date,
  ) {}

  async enforce(): Promise<void> {
    const { subjectBytes, clientBytes, tenantBytes, unknownBytes } = this.limits;
    const { bundleBytes = BUNDLE_BUDGET_BYTES } = this.limits;
    const { lines } = this.draft;
    const unknown = [...lines].filter((line) => this.background.isUnknown(line));
    this.dropNotes(unknown, bytesOf(unknown) - unknownBytes, 0);

    const levels = [
      { of: 'subject', limitBytes: subjectBytes, keyOf: userOf },
      { of: 'client', limitBytes: clientBytes, keyOf: (line: Line) => this.chargedClientOf(line) },
    ] as const;
    const isNear = (group: Iterable<Line>, limitBytes: number): boolean =>
      bytesOf(group) >= limitBytes * WARNING_LEVEL;
    if (
      !isNear(lines, Math.min(tenantBytes, bundleBytes)) &&
      !levels.some(({ keyOf, limitBytes }) =>
        [...groupBy(lines, keyOf).values()].some((group) => isNear(group, limitBytes)),
      )
    )
      return;

    await this.findTenants();
    for (const { of, limitBytes, keyOf } of levels) {
      await yieldToRequests();
      for (const [id, group] of groupBy(lines, keyOf))
        if (this.measure({ of, id, limitBytes }, group))
          await this.shrink(group, limitBytes, () => of === 'client');
    }
    await yieldToRequests();

    for (const [id, group] of groupBy(lines, ({ tenant }) => tenant)) {
      await this.leaveOutOld(group, tenantBytes);
      if (!this.measure({ of: 'tenant', id, limitBytes: tenantBytes }, group)) continue;
      if (!(await this.shrinkTenant(id, group, tenantBytes))) this.fullTenants.push(id);
    }

    await yieldToRequests();
    await this.leaveOutOld([...lines], bundleBytes);
    if (!this.measure({ of: 'bundle', limitBytes: bundleBytes }, [...lines])) return;
    const tenants = groupBy(lines, ({ tenant }) => tenant ?? NO_TENANT);
    const level = fairLevel([...tenants.values()].map(bytesOf), bundleBytes);
    for (const [id, group] of tenants) await this.shrinkTenant(id, group, level);
    await this.shrink([...lines], bundleBytes, () => true);
  }

  /** Notes a share that is nearly full, and answers whether it is over. */
  private measure(share: Omit<Share, 'bytes'>, group: Line[]): boolean {
    const bytes = bytesOf(this.remaining(group));
    if (bytes >= share.limitBytes * WARNING_LEVEL) this.nearlyFull.push({ ...share, bytes });
    return bytes > share.limitBytes;
  }

  private async findTenants(): Promise<void> {
    const idOf = ({ entry }: Line, category: 'subject' | 'client'): string | undefined =>
      entry.category === category
        ? entry.revocationId
        : category === 'subject'
          ? entry.subjectId
          : entry.clientId;
    const tenantsOf = (category: 'subject' | 'client'): ReturnType<Background['tenantsOf']> =>
      this.background.tenantsOf(category, [
        ...groupBy(this.draft.lines, (line) => idOf(line, category)).keys(),
      ]);
    const subjectTenants = await tenantsOf('subject');
    this.clientTenants = await tenantsOf('client');
    for (const line of this.draft.lines) {
      const ofSubject = subjectTenants.get(idOf(line, 'subject') ?? '');
      line.tenant = this.clientTenants.get(idOf(line, 'client') ?? '') ?? ofSubject;
      // A tenant's client must not be able to end the other tokens of a user who is not that tenant's.
      if (line.tenant !== ofSubject) line.subject = undefined;
    }
  }

  /** A client whose users are revoked may have no line of its own. */
  private async findTenantsOfClients(spans: TokenSpan[]): Promise<void> {
    const ids = new Set(spans.map(({ clientId }) => clientId).filter((id) => !this.clientTenants.has(id)));
    for (const [id, tenant] of await this.background.tenantsOf('client', [...ids]))
      this.clientTenants.set(id, tenant);
  }

  /** What a tenant's users do at a client that all tenants share counts toward their tenant alone. */
  private chargedClientOf({ entry: { clientId }, tenant }: Line): string | undefined {
    return tenant === this.clientTenants.get(clientId ?? '') ? clientId : undefined;
  }

  /** A client that all tenants share is not folded for the sake of one. */
  private shrinkTenant(id: string, group: Line[], limitBytes: number): Promise<boolean> {
    return this.shrink(
      group,
      limitBytes,
      (clientId) => (this.clientTenants.get(clientId) ?? NO_TENANT) === id,
    );
  }

  /** Takes the steps in order of their cost to bystanders, and none further than needed. Answers whether it fits. */
  private async shrink(
    group: Line[],
    limitBytes: number,
    mayFold: (clientId: string) => boolean,
  ): Promise<boolean> {
    let excess = bytesOf(this.remaining(group)) - limitBytes;
    if (excess > 0) for (const line of group) excess -= this.draft.removeIfNeedless(line);
    if (excess > 0) excess = this.dropNotes(group, excess, LONG_NOTE_BYTES);
    if (excess > 0) excess = await this.replaceWide(group, excess, () => false);
    if (excess > 0) excess = this.dropNotes(group, excess, 0);
    if (excess > 0) excess = this.foldTokens('subject', group, excess, ({ subject }) => subject);
    if (excess > 0)
      excess = this.foldTokens('client', group, excess, ({ entry: { clientId } }) =>
        clientId !== undefined && mayFold(clientId) ? clientId : undefined,
      );
    if (excess > 0) excess = await this.replaceWide(group, excess, mayFold);
    return excess <= 0;
  }

  private async leaveOutOld(group: Line[], limitBytes: number): Promise<void> {
    const excess = bytesOf(this.remaining(group)) - limitBytes / 2;
    if (excess <= 0) return;
    const before = this.now.getTime() - OLD_MS;
    const old = group.filter(({ entry }) => (entry.reinstatedAt ?? entry.revokedAt).getTime() < before);
    await this.replaceWide(old, excess, () => false);
  }

  /** Each step answers the bytes that are still too many. */
  private dropNotes(group: Line[], excess: number, longerThan: number): number {
    const noted = this.remaining(group).filter(({ noteBytes }) => noteBytes > longerThan);
    for (const line of noted.sort((a, b) => b.noteBytes - a.noteBytes)) {
      if (excess <= 0) break;
      excess -= dropNotes(line);
    }
    return excess;
  }

  private foldTokens(
    category: 'subject' | 'client',
    group: Line[],
    excess: number,
    holderOf: (line: Line) => string | undefined,
  ): number {
    const tokens = this.remaining(group).filter((line) => spanOf(line));
    for (const [revocationId, lines] of largestFirst(groupBy(tokens, holderOf))) {
      // A subject's entry is nearly as large as the one token's that it would replace.
      if (excess <= 0 || (category === 'subject' && lines.length === 1)) break;
      const tenant = category === 'client' ? this.clientTenants.get(revocationId) : lines[0]?.tenant;
      const spans = lines.flatMap((line) => spanOf(line) ?? []);
      excess += this.draft.fold({ category, revocationId }, spans, this.now, tenant);
      for (const line of lines) excess -= this.draft.remove(line);
    }
    return excess;
  }

  /** Oldest first, leaves out the wide lines whose tokens have expired, or can be denied through their clients. */
  private async replaceWide(
    group: Line[],
    excess: number,
    mayFold: (clientId: string) => boolean,
  ): Promise<number> {
    const wide = this.remaining(group)
      .filter((line) => isWide(line) && !this.background.isUnknown(line))
      .sort((a, b) => a.entry.revokedAt.getTime() - b.entry.revokedAt.getTime());
    for (let start = 0; start < wide.length && excess > 0; start += LOOKUP_BATCH_SIZE) {
      const batch = wide.slice(start, start + LOOKUP_BATCH_SIZE);
      const denied = await this.background.tokensDeniedBy(batch);
      await this.findTenantsOfClients([...denied.values()].flat());
      for (const [line, spans] of denied) {
        const clientOf = ({ clientId }: TokenSpan) =>
          ({ category: 'client', revocationId: clientId }) as const;
        const isReplaceable = (span: TokenSpan): boolean =>
          line.entry.category === 'subject' &&
          (mayFold(span.clientId) || this.draft.isDenied(clientOf(span), span));
        if (excess <= 0 || !spans.every(isReplaceable)) continue;
        for (const span of spans)
          excess += this.draft.fold(clientOf(span), [span], this.now, this.clientTenants.get(span.clientId));
        excess -= this.draft.remove(line);
      }
    }
    return excess;
  }

  private remaining(group: Line[]): Line[] {
    return group.filter((line) => this.draft.lines.has(line));
  }
}

/** A machine's tokens count toward the share of its client alone. */
function userOf({ subject, entry }: Line): string | undefined {
  return subject === entry.clientId ? undefined : subject;
}

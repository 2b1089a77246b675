import { Injectable } from '@nestjs/common';
import { checkTenant, type Caller } from '#access';
import { ClientRegistry } from '#clients';
import { Problem, toList, type List } from '#http';
import { Subjects } from '#identity';
import { Grantor } from '#policy';
import { Revocations, toPublishedEntry, type Cause, type PublishedEntry } from '#revocation';
import { KeyAdmin } from '#signing';
import { Store, type RevocationEntry, type RevocationTarget } from '#storage';
import type { AddedRevocation, NewRevocation, RevocationQuery } from './revocation-schemas.js';

interface Outcome {
  entry: RevocationEntry;
  known: boolean;
}

/** An id that the store does not know is revoked too: its record may have been lost in a restore. */
@Injectable()
export class RevocationAdmin {
  constructor(
    private readonly revocations: Revocations,
    private readonly keys: KeyAdmin,
    private readonly store: Store,
    private readonly clients: ClientRegistry,
    private readonly subjects: Subjects,
    private readonly grantor: Grantor,
  ) {}

  async add(
    { category, revocationId, reason, reasonDescription, metadata }: NewRevocation,
    caller: Caller,
  ): Promise<AddedRevocation> {
    await this.checkReach({ category, revocationId }, caller);
    const { entry, known } = await this.revoke(
      { category, revocationId },
      { actor: caller.actor, origin: caller.origin, reason, description: reasonDescription, metadata },
    );
    return { ...toPublishedEntry(entry), known };
  }

  /** A user or client is enabled through its own record, where the caller's power over it is checked. */
  async lift(revocationId: string, caller: Caller): Promise<PublishedEntry> {
    const target = { category: 'subject', revocationId } as const;
    if (await this.hasRecord(target))
      throw Problem.ofField('revocationId', 'is a user or a client: enable it', 409);
    await this.revocations.reinstate(target, caller);
    const [entry] = await this.revocations.find([target]);
    return toPublishedEntry(Problem.unlessFound(entry, 'revoked subject'));
  }

  async list({ category, limit, cursor }: RevocationQuery): Promise<List<PublishedEntry>> {
    const { items, next } = await this.store.revocations.page({ limit, after: cursor }, category);
    return toList({ items: items.map(toPublishedEntry), next });
  }

  private async checkReach(target: RevocationTarget, caller: Caller): Promise<void> {
    if (caller.tenants) checkTenant(caller, await this.tenantOf(target));
    if (target.category === 'key') await this.grantor.require(caller, 'signing:write', 'Revoking a key');
  }

  private async tenantOf({ category, revocationId }: RevocationTarget): Promise<string | undefined> {
    if (category === 'key') return undefined;
    if (category === 'token') return (await this.store.tokens.get(revocationId.toLowerCase()))?.tenant;
    const user =
      category === 'subject' ? (await this.subjects.find(revocationId, new Date()))?.user : undefined;
    return (user ?? (await this.clients.find(revocationId))?.client)?.tenant;
  }

  private async revoke(target: RevocationTarget, cause: Cause): Promise<Outcome> {
    const { category, revocationId } = target;
    if (category === 'key') return this.keys.revoke(revocationId, cause);
    if (category === 'token') return this.revokeToken(target, cause);
    const known =
      (await this.hasRecord(target)) ||
      (category === 'subject' && (await this.revocations.hasTokens(revocationId)));
    return { entry: await this.revocations.bar(target, cause), known };
  }

  private async hasRecord({ category, revocationId }: RevocationTarget): Promise<boolean> {
    const kinds = category === 'client' ? (['clients'] as const) : (['clients', 'subjects'] as const);
    const records = await Promise.all(kinds.map((kind) => this.store.collection(kind).get(revocationId)));
    return records.some(Boolean);
  }

  private async revokeToken(target: RevocationTarget, cause: Cause): Promise<Outcome> {
    const token = await this.store.tokens.get(target.revocationId.toLowerCase());
    if (!token) return { entry: await this.revocations.bar(target, cause), known: false };
    const entry = await this.revocations.revokeToken(token, cause);
    // A family's entry is under the id of its first token. The token that was named gets one too, even if spent.
    const own =
      entry.revocationId === token.tokenId
        ? entry
        : await this.revocations.revokeToken({ ...token, familyId: undefined }, cause);
    return { entry: own, known: true };
  }
}

import { Injectable } from '@nestjs/common';
import { toList, type List } from '#http';
import { Revocations, toPublishedEntry, type Cause, type PublishedEntry, type Requester } from '#revocation';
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
  ) {}

  async add(
    { category, revocationId, reason, reasonDescription, metadata }: NewRevocation,
    requester: Requester,
  ): Promise<AddedRevocation> {
    const { entry, known } = await this.revoke(
      { category, revocationId },
      { ...requester, reason, description: reasonDescription, metadata },
    );
    return { ...toPublishedEntry(entry), known };
  }

  async list({ category, limit, cursor }: RevocationQuery): Promise<List<PublishedEntry>> {
    const { items, next } = await this.store.revocations.page({ limit, after: cursor }, category);
    return toList({ items: items.map(toPublishedEntry), next });
  }

  private async revoke(target: RevocationTarget, cause: Cause): Promise<Outcome> {
    const { category, revocationId } = target;
    if (category === 'key') return this.keys.revoke(revocationId, cause);
    if (category === 'token') return this.revokeToken(target, cause);
    const kinds = category === 'client' ? (['clients'] as const) : (['clients', 'subjects'] as const);
    const records = await Promise.all(kinds.map((kind) => this.store.collection(kind).get(revocationId)));
    return { entry: await this.revocations.bar(target, cause), known: records.some(Boolean) };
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

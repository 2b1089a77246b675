import type { RevocationEntry, VerifiedBundle } from './bundle.js';
import { VerificationError } from './errors.js';

/** An entry denies the tokens that were issued before this time. */
function deniesUntil({ category, reinstatedAt }: RevocationEntry): number {
  return reinstatedAt && (category === 'subject' || category === 'client')
    ? Date.parse(reinstatedAt)
    : Infinity;
}

/** A bundle's entries by id, so that a check takes the same time however many there are. */
export class RevocationList {
  readonly issuedAtMs: number;
  private readonly entries = {
    token: new Map<string, RevocationEntry>(),
    subject: new Map<string, RevocationEntry>(),
    client: new Map<string, RevocationEntry>(),
    key: new Map<string, RevocationEntry>(),
  };

  /** @param rememberedKeys the `key` entries of earlier bundles, which no later one can take back */
  constructor({ revocations, issuedAt }: VerifiedBundle, rememberedKeys: RevocationEntry[]) {
    this.issuedAtMs = Date.parse(issuedAt);
    for (const entry of revocations.concat(rememberedKeys)) {
      const byId = this.entries[entry.category];
      const other = byId.get(entry.revocationId);
      if (!other || deniesUntil(entry) > deniesUntil(other)) byId.set(entry.revocationId, entry);
    }
  }

  /** @param issuedAt the token's `iat` */
  check(category: RevocationEntry['category'], id: string, issuedAt = 0): void {
    const entry = this.entries[category].get(id);
    if (entry && issuedAt * 1000 < deniesUntil(entry))
      throw new VerificationError(
        `${category}_revoked`,
        `The ${category} is revoked (${entry.revokedReason})`,
        entry,
      );
  }
}

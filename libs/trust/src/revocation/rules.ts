import type { RevocationEntry, RevocationTarget, TokenRecord } from '#platform';

/** By then no replica has a cached client from before the revocation, and requests from before it have ended. */
export const SETTLE_AFTER_MS = 10_000;

/** Every entry that could deny this token. */
export function targetsOf({
  tokenId,
  familyId,
  subjectId,
  clientId,
  keyId,
  lineage = [],
}: TokenRecord): RevocationTarget[] {
  const targets: RevocationTarget[] = [
    { category: 'token', revocationId: tokenId },
    { category: 'subject', revocationId: subjectId },
    { category: 'client', revocationId: clientId },
  ];
  if (familyId) targets.push({ category: 'token', revocationId: familyId });
  if (keyId) targets.push({ category: 'key', revocationId: keyId });
  return [...targets, ...lineage];
}

/** Whether an entry denies a token of its target that was issued at this time. */
export function denies({ reinstatedAt }: RevocationEntry, issuedAt: Date): boolean {
  return !reinstatedAt || issuedAt < reinstatedAt;
}

/** A token's `iat` is in whole seconds, so only a whole second parts earlier tokens from later ones exactly. */
export function nextWholeSecond(time: Date): Date {
  return new Date((Math.floor(time.getTime() / 1000) + 1) * 1000);
}

/** Whether a stored entry already denies all that a requested one would. */
export function covers(stored: RevocationEntry, requested: RevocationEntry): boolean {
  if (!stored.reinstatedAt) return true;
  return requested.reinstatedAt !== undefined && requested.reinstatedAt <= stored.reinstatedAt;
}

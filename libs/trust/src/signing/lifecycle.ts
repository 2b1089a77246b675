// The life of a key, as pure functions of the ring and the time: next, active, retired, gone.
import type { Seconds, SigningAlgorithm } from '#platform';
import { activeKey, keyNamed, standbyKey, type Promotion, type Ring, type RingKey } from './ring-record.js';

/** Covers a replica that signs for a moment after the retirement, and a verifier whose clock is behind. */
const RETIRED_MARGIN_MS = 300_000;

export interface Circumstances {
  now: number;
  rotateEvery: Seconds;
  revokedIds: string[];
  /** The staged key cannot be loaded, so the one that works stays. */
  holdStaged?: boolean;
}

function inUse({ algorithm, idTokenAlgorithms }: Ring): SigningAlgorithm[] {
  return [...new Set([algorithm, ...idTokenAlgorithms])];
}

function retire(key: RingKey, now: number): RingKey {
  return { ...key, status: 'retired', retiredAt: now };
}

/** Makes a key of the ring active, and retires what it replaces. */
export function promote(ring: Ring, { keyId, idTokensOnly }: Promotion, now: number): Ring {
  const promoted = keyNamed(ring, keyId);
  if (!promoted) throw new Error(`The ring has no key ${keyId}`);
  const algorithm = idTokensOnly ? ring.algorithm : promoted.algorithm;
  const replaced = idTokensOnly ? [promoted.algorithm] : [promoted.algorithm, ring.algorithm];
  const keys = ring.keys.map((key): RingKey => {
    if (key === promoted) return { ...key, status: 'active', activatedAt: now, retiredAt: undefined };
    return key.status === 'active' && replaced.includes(key.algorithm) ? retire(key, now) : key;
  });
  return { ...ring, keys, algorithm, staged: ring.staged?.keyId === keyId ? undefined : ring.staged };
}

/** When a retired key leaves, unless the configuration holds it. */
export function removalTime({ retiredAt, configured, longestLifetime }: RingKey): number | undefined {
  return retiredAt === undefined || configured
    ? undefined
    : retiredAt + longestLifetime * 1000 + RETIRED_MARGIN_MS;
}

/** When the schedule replaces an active key. It leaves alone the keys that an operator supplied. */
export function rotationTime(
  { status, source, activatedAt = 0 }: RingKey,
  rotateEvery: Seconds,
): number | undefined {
  return status === 'active' && source === 'store' ? activatedAt + rotateEvery * 1000 : undefined;
}

function drop(ring: Ring, leaves: (key: RingKey) => boolean, revoked: boolean): Ring {
  const leaving = ring.keys.filter(leaves);
  if (leaving.length === 0) return ring;
  // A generated key that is named by its thumbprint cannot turn up again.
  const remembered = leaving.filter(
    (key) => revoked || key.source !== 'store' || key.keyId !== key.thumbprint,
  );
  return {
    ...ring,
    keys: ring.keys.filter((key) => !leaving.includes(key)),
    staged: leaving.some(({ keyId }) => keyId === ring.staged?.keyId) ? undefined : ring.staged,
    gone: [
      ...ring.gone,
      ...remembered.map(({ keyId, thumbprint, location, activatedAt }) => ({
        keyId,
        thumbprint,
        location,
        revoked,
        ...(!revoked && activatedAt === undefined && { unused: true }),
      })),
    ],
  };
}

/** A key in the store must not quietly take over from one that a plugin guards. */
function wantsStandby(ring: Ring, algorithm: SigningAlgorithm): boolean {
  return inUse(ring).includes(algorithm) && (activeKey(ring, algorithm)?.provider ?? 'default') === 'default';
}

/** The ring as it should be now, and the algorithms that lack a next key. The ring is the same object if nothing is due. */
export function planRotation(
  current: Ring,
  { now, rotateEvery, revokedIds, holdStaged }: Circumstances,
): { ring: Ring; needs: SigningAlgorithm[] } {
  let ring = drop(current, ({ keyId }) => revokedIds.includes(keyId), true);
  if (ring.staged && ring.staged.at <= now && !holdStaged) ring = promote(ring, ring.staged, now);
  for (const algorithm of inUse(ring)) {
    const [active, next] = [activeKey(ring, algorithm), standbyKey(ring, algorithm)];
    const isDue = !active || (rotationTime(active, rotateEvery) ?? Infinity) <= now;
    if (isDue && next) ring = promote(ring, { keyId: next.keyId, idTokensOnly: true }, now);
  }
  const settled = ring;
  const isUnused = (key: RingKey): boolean =>
    key.status === 'active' && !inUse(settled).includes(key.algorithm);
  if (ring.keys.some(isUnused))
    ring = { ...ring, keys: ring.keys.map((key) => (isUnused(key) ? retire(key, now) : key)) };
  const isSpare = (key: RingKey): boolean =>
    key === standbyKey(settled, key.algorithm) && !wantsStandby(settled, key.algorithm);
  ring = drop(ring, (key) => isSpare(key) || (removalTime(key) ?? Infinity) <= now, false);
  return {
    ring,
    needs: inUse(ring).filter((algorithm) => wantsStandby(ring, algorithm) && !standbyKey(ring, algorithm)),
  };
}

/** Calls off what is staged. Its key leaves, unless it is the one to be kept. */
export function unstage(ring: Ring, keptKeyId: string): Ring {
  const earlier = keyNamed(ring, ring.staged?.keyId);
  return {
    ...drop(ring, (key) => key === earlier && key.status === 'next' && key.keyId !== keptKeyId, false),
    staged: undefined,
  };
}

/** Publishes a key now, to sign from a later time. It takes the place of whatever was staged before. */
export function stage(ring: Ring, promotion: Promotion, at: number): Ring {
  return { ...unstage(ring, promotion.keyId), staged: { ...promotion, at } };
}

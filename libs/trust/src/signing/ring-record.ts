import type { JsonWebKey } from 'node:crypto';
import type { Sealed, Seconds, SigningAlgorithm } from '#platform';

/** Where a private key is, and what signs with it. */
export interface KeyPlace {
  /** `store`, `file` or a plugin. */
  source: string;
  /** `default` or a plugin. */
  provider: string;
  location?: string;
  sealedKey?: Sealed;
}

/** Times are in milliseconds since the epoch. */
export interface RingKey extends KeyPlace {
  keyId: string;
  algorithm: SigningAlgorithm;
  status: 'next' | 'active' | 'retired';
  publicJwk: JsonWebKey;
  thumbprint: string;
  createdAt: number;
  activatedAt?: number;
  retiredAt?: number;
  /** Of all that it has signed. It is raised before the key signs anything that lives longer. */
  longestLifetime: Seconds;
  /** Named in the configuration, and published for as long as it is. */
  configured?: boolean;
  metadata?: Record<string, string>;
}

export interface Promotion {
  keyId: string;
  /** Otherwise the key also takes over access tokens and bundles. */
  idTokensOnly?: boolean;
}

/** All the keys, stored as one record so that every change is atomic. */
export interface Ring {
  keys: RingKey[];
  /** Signs access tokens and bundles. */
  algorithm: SigningAlgorithm;
  /** What the configuration last said, so that only an edit of it undoes a rotation to another algorithm. */
  configuredAlgorithm: SigningAlgorithm;
  idTokenAlgorithms: SigningAlgorithm[];
  staged?: Promotion & { at: number };
  /** Keys that have left. A revoked one never comes back, nor does the id of one that was used. */
  gone: { keyId: string; thumbprint: string; location?: string; revoked: boolean; unused?: boolean }[];
}

export function keyNamed(ring: Ring, keyId: string | undefined): RingKey | undefined {
  return ring.keys.find((key) => key.keyId === keyId);
}

export function activeKey(ring: Ring, algorithm = ring.algorithm): RingKey | undefined {
  return ring.keys.find((key) => key.status === 'active' && key.algorithm === algorithm);
}

/** The key that stands ready for an algorithm. A staged one waits for its own time. */
export function standbyKey(ring: Ring, algorithm: SigningAlgorithm): RingKey | undefined {
  return ring.keys.find(
    (key) => key.status === 'next' && key.algorithm === algorithm && key.keyId !== ring.staged?.keyId,
  );
}

export function withKey(ring: Ring, key: RingKey): Ring {
  const keys = keyNamed(ring, key.keyId)
    ? ring.keys.map((each) => (each.keyId === key.keyId ? key : each))
    : [...ring.keys, key];
  return { ...ring, keys };
}

/** The key that has this id, or had it and was used. */
export function namesakeOf({ keys, gone }: Ring, keyId: string): { thumbprint: string } | undefined {
  return [...keys, ...gone.filter(({ unused, revoked }) => revoked || !unused)].find(
    (key) => key.keyId === keyId,
  );
}

/** Why a key cannot join the ring, if it cannot: a field of the request, and what is wrong with it. */
export function objectionTo(ring: Ring, { keyId, thumbprint }: RingKey): [string, string] | undefined {
  if (ring.gone.some((key) => key.revoked && key.thumbprint === thumbprint))
    return ['location', 'holds a key that has been revoked'];
  if (namesakeOf(ring, keyId)) return ['keyId', 'has been used before. Give each key a new id'];
  // Revoking one of two names would leave the key good under the other.
  const twin = ring.keys.find((key) => key.thumbprint === thumbprint);
  return twin && ['location', `holds the key that is already in the ring as ${twin.keyId}`];
}

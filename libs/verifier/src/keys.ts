import { createPublicKey, type KeyObject } from 'node:crypto';
import { VerificationError } from './errors.js';
import { isObject, isText, looseText, parseObject } from './json.js';

export const ALGORITHMS = ['ES256', 'ES384', 'EdDSA', 'RS256', 'PS256'];

export interface PublicKey {
  key: KeyObject;
  /** Absent for a key that does not say. */
  algorithm?: string;
}

/** Finds the key for a `kid`. */
export type Keys = (keyId: string) => PublicKey | undefined;

function fromJwk(jwk: unknown): PublicKey | undefined {
  if (!isObject(jwk) || (jwk.use ?? 'sig') !== 'sig') return undefined;
  try {
    return {
      key: createPublicKey({ key: jwk, format: 'jwk' }),
      algorithm: isText(jwk.alg) ? jwk.alg : undefined,
    };
  } catch {
    // RFC 7517 §5: a key of an unknown kind does not spoil the set.
    return undefined;
  }
}

function fromPem(text: string): PublicKey | undefined {
  try {
    return { key: createPublicKey(text.replace(/\s*[\r\n]\s*/g, '\n')) };
  } catch {
    return undefined;
  }
}

/** Reads a JWKS, one JWK, or a PEM. A single key with no id of its own answers to any. */
export function readKeys(file: string | Uint8Array): Keys {
  const text = looseText(file);
  const json = parseObject(text);
  if (Array.isArray(json?.keys)) {
    const byId = new Map(json.keys.filter(isObject).map((jwk) => [jwk.kid, fromJwk(jwk)]));
    return (keyId) => byId.get(keyId);
  }
  const only = json ? fromJwk(json) : fromPem(text);
  if (!only)
    throw new VerificationError('bundle_unavailable', 'The keys are not a JWKS, a JWK or an unencrypted PEM');
  return (keyId) => ((json?.kid ?? keyId) === keyId ? only : undefined);
}

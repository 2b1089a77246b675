import type { KeyObject } from 'node:crypto';

export type SigningAlgorithm = 'ES256' | 'ES384' | 'EdDSA' | 'RS256' | 'PS256';

/** Hands out private keys that are kept elsewhere, such as in a secret manager. Every replica asks for itself. */
export interface KeySourceCapability {
  /** The private key as PEM. Refuse an unknown location with a `PluginRefusal` for the field `location`. */
  loadKey(location: string): Promise<string>;
}

export interface KeyRequest {
  location: string;
  /** Present when the key comes from a key source. Otherwise the provider itself holds it, at `location`. */
  privateKey?: KeyObject;
}

export interface ProviderKey {
  publicKey: KeyObject;
  /** Hashes and signs as JWS does: an ECDSA signature is `r` then `s`, not DER. Calls may overlap. */
  sign(algorithm: SigningAlgorithm, data: Uint8Array): Promise<Uint8Array>;
}

/** Signs in the server's place, such as in a hardware module. */
export interface CryptoProviderCapability {
  /** Refuse an unknown location with a `PluginRefusal` for the field `location`. */
  openKey(request: KeyRequest): Promise<ProviderKey>;
  /** Makes a key, and answers its location. Without it, every rotation to this provider must name one. */
  createKey?(algorithm: SigningAlgorithm): Promise<string>;
}

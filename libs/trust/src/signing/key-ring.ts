import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Metrics, Readiness, UnavailableError, type Seconds, type SigningAlgorithm } from '#platform';
import type { ProviderKey } from '#plugin-sdk';
import type { Signer } from './jwt.js';
import { KeyMaterial } from './key-material.js';
import { activeKey, keyNamed, withKey, type Ring, type RingKey } from './ring-record.js';
import { RingStore } from './ring-store.js';

export interface VerificationKey {
  algorithm: SigningAlgorithm;
  publicKey: KeyObject;
}

export interface ActiveKey extends VerificationKey, Pick<Signer, 'keyId' | 'sign'> {}

/** A key that failed to load is not tried again sooner. */
const RETRY_MS = 1000;

const ORDER = ['active', 'next', 'retired'];

/** This replica's copy of the signing keys. It signs tokens, verifies them and publishes the JWKS. */
@Injectable()
export class KeyRing {
  private readonly opened = new Map<string, Promise<ProviderKey>>();
  private readonly publicKeys = new WeakMap<RingKey, KeyObject>();

  constructor(
    private readonly ringStore: RingStore,
    private readonly material: KeyMaterial,
    readiness: Readiness,
    metrics: Metrics,
  ) {
    readiness.register('signing', () => this.openAll(({ status }) => status === 'active'));
    readiness.register(
      'signing:next',
      () => this.openAll((key, ring) => key.status === 'next' || key.keyId === ring.staged?.keyId),
      'degraded',
    );
    metrics.gauge(
      'signing_key_age_seconds',
      'Time since the key that signs access tokens became active.',
      () => (Date.now() - (activeKey(ringStore.last)?.activatedAt ?? 0)) / 1000,
    );
  }

  /**
   * The active key: that of access tokens and bundles, unless an ID token algorithm is named.
   * @param lifetime of what is to be signed. The key stays published for at least as long.
   */
  async signer(lifetime: Seconds, algorithm?: SigningAlgorithm): Promise<Signer> {
    const key = activeKey(await this.ringStore.recent(), algorithm);
    if (!key || key.longestLifetime < lifetime) {
      if (algorithm && !key) await this.ringStore.offerForIdTokens(algorithm);
      await this.ringStore.update((ring) => {
        const active = activeKey(ring, algorithm);
        return active && active.longestLifetime < lifetime
          ? withKey(ring, { ...active, longestLifetime: lifetime })
          : ring;
      });
      return this.signer(lifetime, algorithm);
    }
    const opened = await this.open(key);
    return {
      keyId: key.keyId,
      algorithm: key.algorithm,
      provider: key.provider,
      sign: (data) => opened.sign(key.algorithm, data),
    };
  }

  async verificationKey(keyId: string): Promise<VerificationKey | undefined> {
    // Another replica may have added the key a moment ago.
    const key = keyNamed(this.ringStore.last, keyId) ?? keyNamed(await this.ringStore.read(), keyId);
    return key && this.publicPartOf(key);
  }

  /**
   * The active key of each algorithm, for a library that must know the keys beforehand. A private key is not touched
   * until it signs, so one that is out of order fails only the signing.
   * @param lifetime of what is to be signed
   * @param needed an algorithm that must be among them
   */
  async activeKeys(lifetime: Seconds, needed: SigningAlgorithm): Promise<ActiveKey[]> {
    if (!activeKey(await this.ringStore.recent(), needed)) await this.ringStore.offerForIdTokens(needed);
    return this.ringStore.last.keys
      .filter(({ status }) => status === 'active')
      .map((key) => ({
        ...this.publicPartOf(key),
        keyId: key.keyId,
        sign: async (data) => {
          const signer = await this.signer(lifetime, key.algorithm);
          if (signer.keyId !== key.keyId)
            throw new UnavailableError('The signing key has just been replaced');
          return signer.sign(data);
        },
      }));
  }

  /** Read from the store, so that it has every key that any replica has signed with. In an outage, the last known. */
  async jwks(): Promise<{ keys: JsonWebKey[] }> {
    const ring = await this.ringStore.read().catch(() => this.ringStore.last);
    const rank = (key: RingKey): number =>
      2 * ORDER.indexOf(key.status) + Number(key.algorithm !== ring.algorithm);
    const keys = ring.keys.toSorted((a, b) => rank(a) - rank(b));
    return {
      keys: keys.map((key) => ({
        ...key.publicJwk,
        kid: key.keyId,
        alg: key.algorithm,
        use: 'sig',
        status: key.status,
      })),
    };
  }

  /** Lets go of the private keys that will never sign again. */
  forgetRetired(): void {
    const { keys, staged } = this.ringStore.last;
    const wanted = keys.filter(({ status, keyId }) => status !== 'retired' || keyId === staged?.keyId);
    for (const thumbprint of this.opened.keys()) {
      if (!wanted.some((key) => key.thumbprint === thumbprint)) this.opened.delete(thumbprint);
    }
  }

  /** Takes a key from where this replica's own configuration has it, which may differ from the ring's note. */
  useLocal(key: RingKey, opened: ProviderKey): void {
    this.opened.set(key.thumbprint, Promise.resolve(opened));
  }

  private publicPartOf(key: RingKey): VerificationKey {
    let publicKey = this.publicKeys.get(key);
    if (!publicKey)
      this.publicKeys.set(key, (publicKey = createPublicKey({ key: key.publicJwk, format: 'jwk' })));
    return { algorithm: key.algorithm, publicKey };
  }

  private async openAll(wanted: (key: RingKey, ring: Ring) => boolean): Promise<void> {
    const ring = await Promise.resolve(this.ringStore.recent()).catch(() => this.ringStore.last);
    await Promise.all(ring.keys.filter((key) => wanted(key, ring)).map((key) => this.open(key)));
  }

  private open(key: RingKey): Promise<ProviderKey> {
    let opening = this.opened.get(key.thumbprint);
    if (!opening) {
      opening = this.material.open(key).catch((error: unknown) => {
        setTimeout(() => this.opened.delete(key.thumbprint), RETRY_MS).unref();
        throw new UnavailableError(`Signing key ${key.keyId} cannot be loaded`, error);
      });
      this.opened.set(key.thumbprint, opening);
    }
    return opening;
  }
}

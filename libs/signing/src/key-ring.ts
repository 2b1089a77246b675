import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { calculateJwkThumbprint } from 'jose';
import { CONFIG, type Config, type SigningAlgorithm } from '#config';
import { Jobs } from '#jobs';
import { SecretBox, type Sealed } from '#secrets';
import { Store, type Collection } from '#storage';
import { DEFAULT_ID_TOKEN_ALGORITHM, generatePrivateKey, signBytes } from './algorithms.js';
import type { Signer } from './jwt.js';

interface KeyRecord {
  keyId: string;
  algorithm: SigningAlgorithm;
  status: 'active';
  publicJwk: JsonWebKey;
  sealedKey: Sealed;
}

export interface VerificationKey {
  algorithm: SigningAlgorithm;
  publicKey: KeyObject;
}

const RING = 'ring';

/** The signing keys: one for each algorithm in use, kept encrypted in the store. */
@Injectable()
export class KeyRing implements OnModuleInit {
  private readonly stored: Collection<KeyRecord[]>;
  private readonly keys = new Map<string, { record: KeyRecord } & Signer & VerificationKey>();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly box: SecretBox,
    store: Store,
    jobs: Jobs,
  ) {
    this.stored = store.collection('keys');
    jobs.every(1, 'follow the key ring', () => this.reload());
  }

  async onModuleInit(): Promise<void> {
    await this.signer(this.config.signing.algorithm);
    await this.signer(DEFAULT_ID_TOKEN_ALGORITHM);
  }

  /** The active key for an algorithm. One is made if there is none. */
  async signer(algorithm: SigningAlgorithm): Promise<Signer> {
    for (const key of this.keys.values()) if (key.algorithm === algorithm) return key;
    this.adopt(
      await this.stored.update(RING, async (ring = []) =>
        ring.some((key) => key.algorithm === algorithm) ? ring : [...ring, await this.generate(algorithm)],
      ),
    );
    return this.signer(algorithm);
  }

  async verificationKey(keyId: string): Promise<VerificationKey | undefined> {
    // Another replica may have made the key a moment ago.
    if (!this.keys.has(keyId)) await this.reload();
    return this.keys.get(keyId);
  }

  jwks(): { keys: JsonWebKey[] } {
    const records = [...this.keys.values()].map(({ record }) => record);
    return {
      keys: records.map((key) => ({
        ...key.publicJwk,
        kid: key.keyId,
        alg: key.algorithm,
        use: 'sig',
        status: key.status,
      })),
    };
  }

  private async generate(algorithm: SigningAlgorithm): Promise<KeyRecord> {
    const privateKey = await generatePrivateKey(algorithm);
    const publicKey = createPublicKey(privateKey);
    const keyId = await calculateJwkThumbprint(publicKey);
    const sealedKey = this.box.seal(
      privateKey.export({ format: 'der', type: 'pkcs8' }),
      `signing key ${keyId}`,
    );
    return { keyId, algorithm, status: 'active', publicJwk: publicKey.export({ format: 'jwk' }), sealedKey };
  }

  private async reload(): Promise<void> {
    this.adopt((await this.stored.get(RING))?.value ?? []);
  }

  private adopt(ring: KeyRecord[]): void {
    for (const record of ring.filter(({ keyId }) => !this.keys.has(keyId))) {
      const { keyId, algorithm } = record;
      const key = createPrivateKey({
        key: this.box.unseal(record.sealedKey, `signing key ${keyId}`),
        format: 'der',
        type: 'pkcs8',
      });
      const sign: Signer['sign'] = (data) => Promise.resolve(signBytes(algorithm, key, data));
      this.keys.set(keyId, { record, keyId, algorithm, publicKey: createPublicKey(key), sign });
    }
  }
}

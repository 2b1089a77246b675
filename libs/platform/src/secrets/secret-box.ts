import { createHmac, createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import type { Config } from '../config/index.js';
import type { Store } from '../storage/index.js';
import { decrypt, encrypt, type Sealed } from './cipher.js';
import { DataKey } from './data-key.js';

/**
 * Encrypts and digests secrets under the store's data key. The master key wraps only that one key,
 * so a wrong master key shows at start, before anything is written with it.
 */
export class SecretBox {
  private readonly encryptionKey: Buffer;
  private readonly digestKey: KeyObject;

  static async open(config: Config, store: Store): Promise<SecretBox> {
    return new SecretBox((await DataKey.open(config, store)).bytes);
  }

  constructor(dataKey: Buffer) {
    const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', dataKey, '', use, 32));
    this.encryptionKey = derive('encryption');
    this.digestKey = createSecretKey(derive('digest'));
  }

  /** @param context names the secret's place, so that its ciphertext cannot be moved to another */
  seal(plaintext: Buffer, context: string): Sealed {
    return encrypt(this.encryptionKey, plaintext, context);
  }

  unseal(sealed: Sealed, context: string): Buffer {
    return decrypt(this.encryptionKey, sealed, context);
  }

  /** HMAC-SHA-256 in hex. Without the master key, a copy of the store gives no way to test a guess against it. */
  digest(purpose: string, ...parts: string[]): string {
    return createHmac('sha256', this.digestKey)
      .update(JSON.stringify([purpose, ...parts]))
      .digest('hex');
  }
}

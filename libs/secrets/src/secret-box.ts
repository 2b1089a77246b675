import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { ConfigError, type Config } from '#config';
import type { Store } from '#storage';
import { loadMasterKey } from './master-key.js';

/** Ciphertext in base64url: nonce, tag, data. */
export type Sealed = string & { readonly brand: 'Sealed' };

const DATA_KEY = 'data-key';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

function encrypt(key: Buffer, plaintext: Buffer, context: string): Sealed {
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(Buffer.from(context));
  const data = Buffer.concat([cipher.update(plaintext), cipher.final()]);
  return Buffer.concat([nonce, cipher.getAuthTag(), data]).toString('base64url') as Sealed;
}

function decrypt(key: Buffer, sealed: Sealed, context: string): Buffer {
  const bytes = Buffer.from(sealed, 'base64url');
  const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES), {
    authTagLength: TAG_BYTES,
  });
  decipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
  return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]);
}

/**
 * Encrypts and digests secrets under the store's data key. The master key wraps only that one key,
 * so a wrong master key shows at start, before anything is written with it.
 */
export class SecretBox {
  private readonly encryptionKey: Buffer;
  private readonly digestKey: Buffer;

  static async open(config: Config, store: Store): Promise<SecretBox> {
    const meta = store.collection<Sealed>('meta');
    const master = loadMasterKey(config, (await meta.get(DATA_KEY)) !== undefined);
    const wrapped = await meta.update(
      DATA_KEY,
      (stored) => stored ?? encrypt(master.bytes, randomBytes(32), DATA_KEY),
    );
    try {
      return new SecretBox(decrypt(master.bytes, wrapped, DATA_KEY));
    } catch {
      throw new ConfigError(
        `The master key from ${master.origin} does not match this store. Every replica needs the key that the store was first started with.`,
      );
    }
  }

  constructor(dataKey: Buffer) {
    const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', dataKey, '', use, 32));
    this.encryptionKey = derive('encryption');
    this.digestKey = derive('digest');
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

import { randomBytes } from 'node:crypto';
import { ConfigError, type Config } from '../config/index.js';
import type { Collection, Store } from '../storage/index.js';
import { decrypt, encrypt, type Sealed } from './cipher.js';
import { loadMasterKey, type MasterKey } from './master-key.js';

const ID = 'data-key';
/** In `meta` while a store is only partly restored. Nothing opens such a store. */
export const RESTORING = 'restoring';

function unwrap({ bytes }: MasterKey, wrapped: Sealed): Buffer | undefined {
  try {
    return decrypt(bytes, wrapped, ID);
  } catch {
    return undefined;
  }
}

function unwrapAny(master: MasterKey, wraps: Sealed[]): Buffer | undefined {
  return wraps.map((wrapped) => unwrap(master, wrapped)).find(Boolean);
}

/** The store's own key, kept wrapped by each master key that is good: one, or two while that is being changed. */
export class DataKey {
  static async open(config: Config, store: Store): Promise<DataKey> {
    const meta = store.collection<Sealed[]>('meta');
    if (await meta.get(RESTORING))
      throw new ConfigError('A restore into this store has not finished. Run it again');
    const master = loadMasterKey(config, (await meta.get(ID)) !== undefined);
    const wraps = await meta.update(ID, (stored) => stored ?? [encrypt(master.bytes, randomBytes(32), ID)]);
    const bytes = unwrapAny(master, wraps);
    if (!bytes)
      throw new ConfigError(
        `The master key from ${master.origin} does not match this store. Every replica needs the store's current key.`,
      );
    return new DataKey(bytes, master, meta);
  }

  /** There are none until a server has started on the store. */
  static async wrapsIn(store: Store): Promise<Sealed[]> {
    return (await store.collection<Sealed[]>('meta').get(ID))?.value ?? [];
  }

  /** The key of another store, from its wraps, by the configured master key. */
  static unwrap(config: Config, wraps: Sealed[]): Buffer {
    const master = loadMasterKey(config, true);
    const bytes = unwrapAny(master, wraps);
    if (!bytes)
      throw new ConfigError(
        `The master key from ${master.origin} is not the one that this backup was made with`,
      );
    return bytes;
  }

  private constructor(
    readonly bytes: Buffer,
    readonly master: MasterKey,
    private readonly meta: Collection<Sealed[]>,
  ) {}

  /** From now on this key opens the store too. */
  async admit(master: MasterKey): Promise<void> {
    await this.meta.update(ID, (wraps = []) => [...wraps, encrypt(master.bytes, this.bytes, ID)]);
  }

  /** From now on no other key does. */
  async keepOnly(master: MasterKey): Promise<void> {
    await this.meta.update(ID, () => [encrypt(master.bytes, this.bytes, ID)]);
  }
}

import { argon2id, hash, needsRehash, verify } from 'argon2';
import type { PluginContext } from 'authority/plugin-sdk';
import type { Settings } from './settings.js';

export class PasswordHasher {
  private readonly cost: { memoryCost: number; timeCost: number; parallelism: number };

  constructor(private readonly context: PluginContext<Settings>) {
    const { memoryKiB, iterations, parallelism } = context.settings.passwordHashing;
    this.cost = { memoryCost: memoryKiB, timeCost: iterations, parallelism };
  }

  hash(password: string): Promise<string> {
    return this.context.queueHash(() => hash(password.normalize('NFC'), { type: argon2id, ...this.cost }));
  }

  /** Without a stored hash it does the same work, so that timing does not tell which users exist. */
  async verify(password: string, stored: string | undefined): Promise<boolean> {
    if (stored !== undefined) return this.context.queueHash(() => verify(stored, password.normalize('NFC')));
    await this.hash(password);
    return false;
  }

  isOutdated(stored: string): boolean {
    return needsRehash(stored, this.cost);
  }
}

import type { PluginContext, StateCollection } from 'authority/plugin-sdk';
import type { Settings } from './settings.js';

/** Counts wrong passwords by name, whether or not a user has that name, so that both cost the same. */
export class Lockout {
  private readonly failures: StateCollection<number>;
  private readonly settings: Settings['lockout'];

  constructor(
    private readonly context: PluginContext<Settings>,
    collection: string,
  ) {
    this.failures = context.state(collection);
    this.settings = context.settings.lockout;
  }

  /**
   * Notes an attempt whose password has been checked, and answers whether the name is locked. Deciding after the
   * hash means that guesses sent at once are counted like guesses sent in turn. A lock is never extended.
   */
  async isLockedAfter(name: string, passwordWasRight: boolean): Promise<boolean> {
    // What people type as a name is sometimes their password, so it is not stored as typed.
    const id = this.context.digest(name);
    for (;;) {
      const stored = await this.failures.get(id);
      if (stored && stored.value >= this.settings.maxAttempts) return true;
      if (passwordWasRight && !stored) return false;
      const expiresAt = new Date(Date.now() + this.settings.duration * 1000);
      let noted: boolean;
      if (!stored) noted = await this.failures.insert(id, 1, expiresAt);
      else if (passwordWasRight) noted = await this.failures.delete(id, stored.version);
      else noted = await this.failures.replace(id, stored.version, stored.value + 1, expiresAt);
      if (noted) return false;
    }
  }

  async lift(name: string): Promise<void> {
    await this.failures.delete(this.context.digest(name));
  }
}

import { createHmac, randomBytes } from 'node:crypto';
import type { PluginContext, PluginLogger, RevocationCause, StateCollection } from '../context.js';
import { MemoryState } from './memory-state.js';

/** A context that keeps its state in memory, and notes what the plugin did with it. */
export interface TestContext<Settings> extends PluginContext<Settings> {
  readonly logged: { level: keyof PluginLogger; message: string; fields?: object }[];
  readonly revoked: { userId: string; cause: RevocationCause }[];
}

/** @param settings as the plugin's schema gives them */
export function createTestContext<Settings>(settings: Settings): TestContext<Settings> {
  const collections = new Map<string, MemoryState<unknown>>();
  const sealed = new Map<string, string>();
  const key = randomBytes(32);
  const logged: TestContext<Settings>['logged'] = [];
  const revoked: TestContext<Settings>['revoked'] = [];
  const at = (level: keyof PluginLogger) => (message: string, fields?: object) =>
    void logged.push({ level, message, fields });
  return {
    name: 'test',
    settings,
    deadlineMs: 4000,
    logged,
    revoked,
    logger: { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') },
    state<T>(name: string) {
      if (!collections.has(name)) collections.set(name, new MemoryState());
      return collections.get(name) as StateCollection<T>;
    },
    revokeTokens: (userId, cause) => Promise.resolve(void revoked.push({ userId, cause })),
    seal(secret, place) {
      const handle = randomBytes(16).toString('hex');
      sealed.set(handle + place, secret);
      return handle;
    },
    unseal(handle, place) {
      const secret = sealed.get(handle + place);
      if (secret === undefined) throw new Error('This was not sealed for this place');
      return secret;
    },
    digest: (text) => createHmac('sha256', key).update(text).digest('hex'),
    queueHash: (work) => work(),
  };
}

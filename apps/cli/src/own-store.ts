import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { ConfigError, loadConfig, type Config } from '#config';
import { DataKey, SecretBox } from '#secrets';
import { openStore, type Store } from '#storage';
import type { OutputOptions } from './output.js';

export interface HostOptions extends OutputOptions {
  config?: string;
}

export function hostUser(): string {
  return `host user ${process.getuid?.() ?? userInfo().username}`;
}

/** The attempt is on record before anything is done. */
export async function withStore(
  command: string,
  options: HostOptions,
  work: (config: Config, store: Store, dataKey: DataKey) => Promise<void>,
): Promise<void> {
  const config = await loadConfig({ file: options.config });
  const { connectionString } = config.storage;
  if (connectionString.startsWith('sqlite:') && !existsSync(connectionString.slice('sqlite:'.length)))
    throw new ConfigError(
      `There is no store at ${connectionString}. Run this with the server's configuration`,
    );
  const store = await openStore(connectionString);
  try {
    const [dataKey, { Ledger }] = [await DataKey.open(config, store), await import('#audit-trail')];
    await new Ledger(new SecretBox(dataKey.bytes), store).recordAlone({
      event: 'host.command',
      outcome: 'success',
      actor: hostUser(),
      details: { command },
    });
    await work(config, store, dataKey);
  } finally {
    await store.close();
  }
}

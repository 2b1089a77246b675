import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import type { Happening } from '#platform/audit';
import { ConfigError, loadConfig, type Config } from '#platform/config';
import { DataKey, SecretBox } from '#platform/secrets';
import { openStore, type Store } from '#platform/storage';
import type { OutputOptions } from './output.js';

export interface HostOptions extends OutputOptions {
  config?: string;
}

export function hostUser(): string {
  return `host user ${process.getuid?.() ?? userInfo().username}`;
}

/** The attempt is on record before anything is done. */
export async function withStore(
  command: Happening<'host.command'>['details']['command'],
  options: HostOptions,
  work: (config: Config, store: Store, dataKey: DataKey) => Promise<void>,
): Promise<void> {
  const config = await loadConfig({ file: options.config });
  const { connectionString } = config.storage;
  const missing = (where: string): ConfigError =>
    new ConfigError(`There is no store ${where}. Run this with the server's configuration`);
  if (connectionString.startsWith('sqlite:') && !existsSync(connectionString.slice('sqlite:'.length)))
    throw missing(`at ${connectionString}`);
  const store = await openStore(connectionString);
  try {
    // Else a scheduled backup would put an empty store in the place of the last good one.
    if ((await DataKey.wrapsIn(store)).length === 0) throw missing('in that database, which is empty');
    const [dataKey, { Ledger }] = [await DataKey.open(config, store), await import('#admin/audit-proof')];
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

// Commands that work on the store itself, and so need the server's configuration and master key.
import { existsSync, realpathSync, renameSync } from 'node:fs';
import { userInfo } from 'node:os';
import type { Command } from 'commander';
import { ConfigError, loadConfig, type Config } from '#config';
import {
  createMasterKeyFile,
  DataKey,
  masterKeyPath,
  readMasterKeyFile,
  SecretBox,
  syncDirectoryOf,
} from '#secrets';
import { openStore, type Store } from '#storage';
import { withConfigOption, withJsonOption } from '../options.js';
import { note, printItem, type OutputOptions } from '../output.js';

interface HostOptions extends OutputOptions {
  config?: string;
}

const RECOVERY_LIFETIME_MS = 3_600_000;

function hostUser(): string {
  return `host user ${process.getuid?.() ?? userInfo().username}`;
}

/** The attempt is on record before anything is done. */
async function withStore(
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

function recover(options: HostOptions): Promise<void> {
  return withStore('recover', options, async (_config, store, dataKey) => {
    const { ApiKeyStore } = await import('#operators');
    const fields = {
      name: 'recovery',
      permissions: ['admin'],
      recovery: true,
      createdBy: hostUser(),
    };
    const { id, apiKey, expiresAt } = await new ApiKeyStore(new SecretBox(dataKey.bytes), store).create({
      ...fields,
      expiresAt: new Date(Date.now() + RECOVERY_LIFETIME_MS).toISOString(),
    });
    printItem({ id, apiKey, expiresAt }, options);
  });
}

/** After every step, the key in the file opens the store. */
function rotate({ newKeyFile, ...options }: HostOptions & { newKeyFile?: string }): Promise<void> {
  return withStore('master-key rotate', options, async (config, _store, dataKey) => {
    if (newKeyFile) {
      await dataKey.admit(readMasterKeyFile(newKeyFile));
      note(
        'Both keys now open the store. Give every replica the new one, then run: authority master-key retire-old',
      );
      return;
    }
    if (config.masterKey)
      throw new ConfigError(
        'The master key is not in a file. Make a new one, and give it with --new-key-file',
      );
    const path = realpathSync(masterKeyPath(config));
    const next = createMasterKeyFile(`${path}.new`);
    await dataKey.admit(next);
    renameSync(`${path}.new`, path);
    syncDirectoryOf(path);
    await dataKey.keepOnly(next);
    note(
      `${path} has a new key, and the old one no longer opens the store. Back it up, and keep the old one for older backups.`,
    );
  });
}

export function addHostCommands(program: Command): void {
  withJsonOption(
    withConfigOption(
      program
        .command('recover')
        .description("on the server's host: make an admin key that lasts an hour, whatever the policy"),
    ),
  ).action(recover);
  const masterKey = program.command('master-key').description("on the server's host: change the master key");
  withConfigOption(
    masterKey.command('rotate').description('replace the key in its file, or admit a new one beside it'),
  )
    .option('--new-key-file <file>', 'with several replicas: let this key open the store too')
    .action(rotate);
  withConfigOption(
    masterKey.command('retire-old').description('let only the configured key open the store'),
  ).action((options: HostOptions) =>
    withStore('master-key retire-old', options, async (_config, _store, dataKey) => {
      await dataKey.keepOnly(dataKey.master);
      note('Only the configured key opens the store now.');
    }),
  );
}

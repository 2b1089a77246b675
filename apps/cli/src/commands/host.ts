// Commands that work on the store itself, and so need the server's configuration and master key.
import { readFileSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import type { Command } from 'commander';
import { ConfigError } from '#platform/config';
import {
  createMasterKeyFile,
  masterKeyPath,
  readMasterKeyFile,
  SecretBox,
  syncDirectoryOf,
} from '#platform/secrets';
import { withConfigOption, withJsonOption } from '../options.js';
import { note, printItem } from '../output.js';
import { hostUser, withStore, type HostOptions } from '../own-store.js';

const RECOVERY_LIFETIME_MS = 3_600_000;

function recover(options: HostOptions): Promise<void> {
  return withStore('recover', options, async (_config, store, dataKey) => {
    const { ApiKeyStore } = await import('#admin/operators');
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
    const old = `${path}.${new Date().toISOString().replace(/\W/g, '')}.old`;
    writeFileSync(old, readFileSync(path), { flag: 'wx', mode: 0o600, flush: true });
    renameSync(`${path}.new`, path);
    syncDirectoryOf(path);
    await dataKey.keepOnly(next);
    note(
      `${path} has a new key: back it up. The old one opens only earlier backups now. Move ${old} to a safe place, or delete it.`,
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
    masterKey
      .command('rotate')
      .description('replace the master key in its file, or with --new-key-file add a second key'),
  )
    .option('--new-key-file <file>', 'with several replicas: let the key in this file open the store too')
    .action(rotate);
  withConfigOption(
    masterKey.command('retire-old').description('let only the configured master key open the store'),
  ).action((options: HostOptions) =>
    withStore('master-key retire-old', options, async (_config, _store, dataKey) => {
      await dataKey.keepOnly(dataKey.master);
      note('Only the configured key opens the store now.');
    }),
  );
}

import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { constants, createGzip } from 'node:zlib';
import type { Command } from 'commander';
import type { Summary } from '#admin/backup';
import { ConfigError, loadConfig } from '#platform/config';
import { withConfigOption, withJsonOption } from '../options.js';
import { note, printItem, showProgress } from '../output.js';
import { checkOutput, writeWhole } from '../output-file.js';
import { hostUser, withStore, type HostOptions } from '../own-store.js';

const GZIP = /^.\x8b/;

function backup({ output, ...options }: HostOptions & { output: string }): Promise<void> {
  checkOutput(output, 'backup', GZIP);
  return withStore('backup', options, async ({ issuer }, store, dataKey) => {
    const { backupLines } = await import('#admin/backup');
    let summary: Summary | undefined;
    await writeWhole(output, (draft) =>
      pipeline(
        backupLines(store, dataKey, issuer, (done) => (summary = done)),
        createGzip({ level: constants.Z_BEST_SPEED }),
        showProgress('Written'),
        createWriteStream(draft, { mode: 0o600, flush: true }),
      ),
    );
    printItem({ output, ...summary }, options);
    note('A restore needs the present master key, which is not in the backup.');
  });
}

async function restore({ input, ...options }: HostOptions & { input: string }): Promise<void> {
  if (!statSync(input, { throwIfNoEntry: false })?.isFile())
    throw new ConfigError(`Cannot read the backup ${input}: there is no such file`);
  const config = await loadConfig({ file: options.config });
  const summary = await (
    await import('#admin/backup')
  ).restore(config, (verb) => showProgress(verb)(createReadStream(input)), hostUser());
  printItem({ ...summary }, options);
  note(
    `warning: revocations made after ${summary.createdAt} are not in this backup. Make them again before you start the server for others, and before verifiers get its bundle`,
  );
  if (summary.issuer !== config.issuer)
    note(`warning: its tokens name the issuer ${summary.issuer}, and will be refused under ${config.issuer}`);
}

export function addBackupCommands(program: Command): void {
  const command = (name: string, description: string): Command =>
    withJsonOption(
      withConfigOption(program.command(name).description(`on the server's host: ${description}`)),
    );
  command('backup', 'write the whole store to one file')
    .requiredOption('--output <file>', 'the backup file to write')
    .action(backup);
  command('restore', 'fill an empty store, SQLite or MongoDB, from a backup')
    .requiredOption('--input <file>', 'the backup file to read')
    .action(restore);
}

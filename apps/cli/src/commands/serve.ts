import type { Command } from 'commander';
import { generatedTlsPath, loadConfig, shellWord, type Config } from '#platform/config';
import { askPrimary, isWorker } from '#platform/workers';
import type { RunningServer } from '#server';
import { withConfigOption } from '../options.js';
import { note } from '../output.js';
import { localUrl } from '../server-call.js';

function stopSignal(): Promise<void> {
  // The handlers stay, since npm passes on a signal that the process group has already got.
  return new Promise((resolve) => process.on('SIGTERM', () => resolve()).on('SIGINT', () => resolve()));
}

function welcome(config: Config, { sample, firstAdministrator }: RunningServer): void {
  if (sample) {
    // The command reads the secret from its file, so that the secret stays out of logs and shell history.
    const credentials = `"${sample.clientId}:$(cat ${shellWord(sample.secretFile)})"`;
    const trust = config.server.tls.generate
      ? `--cacert ${shellWord(generatedTlsPath(config, 'ca.crt'))} `
      : '';
    note(
      `\nGet a token with the sample client:\n\n  curl ${trust}-u ${credentials} -d grant_type=client_credentials ${shellWord(`${localUrl(config)}/token`)}\n`,
    );
  }
  if (firstAdministrator)
    note(
      `Create the console's first administrator. This link works once, for an hour:\n\n  ${firstAdministrator}\n`,
    );
}

async function serve(options: { config?: string }): Promise<void> {
  const config = await (isWorker ? askPrimary<Config>('config') : loadConfig({ file: options.config }));
  if (config.server.workers > 1 && !isWorker) {
    await (await import('../primary.js')).runWorkers(config, stopSignal());
    return;
  }
  const { startServer } = await import('#server');
  let stopped: Promise<void> | undefined;
  const server = await startServer(config, () => {
    stopped = stopSignal();
  });
  if (!isWorker || (await askPrimary<boolean>('ready'))) welcome(config, server);
  await stopped;
  await server.stop();
}

export function addServeCommand(program: Command): void {
  withConfigOption(program.command('serve').description('run the server')).action(serve);
}

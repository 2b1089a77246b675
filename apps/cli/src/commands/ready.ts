import type { Command } from 'commander';
import { withServerOptions } from '../options.js';
import { printItem, type Item } from '../output.js';
import { Server, type ServerOptions } from '../server-call.js';

async function ready(options: ServerOptions): Promise<void> {
  const report = await (await Server.find(options)).call('/ready', { expected: [503] });
  printItem(options.json ? report : (report.checks as Item), options);
  if (report.status !== 'ready') throw new Error('The server is not ready');
}

export function addReadyCommand(program: Command): void {
  const command = program
    .command('ready')
    .description("show the server's checks, and fail unless it is ready");
  withServerOptions(command).action(ready);
}

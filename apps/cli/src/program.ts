import { Command } from 'commander';
import { VERSION } from '#config';
import { addCertsCommands } from './commands/certs.js';
import { addClientsCommands } from './commands/clients.js';
import { addConfigCommands } from './commands/config.js';
import { addKeysCommands } from './commands/keys.js';
import { addLoginCommand } from './commands/login.js';
import { addReadyCommand } from './commands/ready.js';
import { addRevokeCommands } from './commands/revoke.js';
import { addServeCommand } from './commands/serve.js';
import { addTokenCommand } from './commands/token.js';
import { addTokensCommands } from './commands/tokens.js';
import { addUsersCommands } from './commands/users.js';

export function createProgram(): Command {
  const program = new Command('authority')
    .description('An OAuth 2.0 and OpenID Connect server that keeps every token on record.')
    .version(VERSION)
    .showHelpAfterError('Add --help to see what this command takes.')
    .exitOverride();
  addServeCommand(program);
  addConfigCommands(program);
  addReadyCommand(program);
  addClientsCommands(program);
  addUsersCommands(program);
  addTokenCommand(program);
  addLoginCommand(program);
  addTokensCommands(program);
  addKeysCommands(program);
  addRevokeCommands(program);
  addCertsCommands(program);
  return program;
}

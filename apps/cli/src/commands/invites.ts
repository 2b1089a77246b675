import type { Command } from 'commander';
import {
  adminCommand,
  listCommand,
  printCall,
  printList,
  type AdminOptions,
  type ListOptions,
} from '../admin-api.js';
import { moment } from '../options.js';
import type { Item } from '../output.js';
import { clientFieldsOf, withClientFields, type ClientOptions } from './clients.js';
import { userFieldsOf, withUserFields, type UserOptions } from './users.js';

interface Terms extends AdminOptions {
  maxUses?: number;
  expires?: string;
}

function withTerms(command: Command): Command {
  return command
    .option('--max-uses <count>', 'how many times the invite can be used (default: 1)', Number)
    .option('--expires <when>', 'a duration, a time or "never" (default: 24h)', (typed) =>
      typed.trim().toLowerCase() === 'never' ? 'never' : moment(typed),
    );
}

function invite(kind: string, template: Item, { maxUses, expires, ...options }: Terms): Promise<void> {
  return printCall(options, 'POST', ['invites'], {
    kind,
    template,
    maxUses,
    expiresAt: expires === 'never' ? null : expires,
  });
}

export function addInvitesCommands(program: Command): void {
  const invites = program.command('invites').description('let clients and people enrol themselves');
  listCommand(invites, 'list invites').action((options: ListOptions) =>
    printList(['invites'], {}, ['id', 'kind', 'uses', 'maxUses', 'expiresAt', 'createdBy'], options),
  );
  const create = invites.command('create').description('create an invite, and show it once');
  withTerms(
    withClientFields(
      adminCommand(create, 'client', 'invite a client, which registers itself at /register'),
      ' (default: client_credentials)',
    ),
  ).action((options: ClientOptions & Terms) =>
    invite('client', clientFieldsOf({ grant: ['client_credentials'], ...options }), options),
  );
  withTerms(
    withUserFields(
      adminCommand(create, 'user [username]', 'invite a person, who follows a link and sets a password'),
    ),
  ).action((username: string | undefined, options: UserOptions & Terms) =>
    invite('user', { username, ...userFieldsOf(options) }, options),
  );
  adminCommand(invites, 'delete <id>', 'withdraw an invite').action((id: string, options: AdminOptions) =>
    printCall(options, 'DELETE', ['invites', id]),
  );
}

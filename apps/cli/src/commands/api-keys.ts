import type { Command } from 'commander';
import {
  adminCommand,
  listCommand,
  printCall,
  printList,
  type AdminOptions,
  type ListOptions,
} from '../admin-api.js';
import { list, moment } from '../options.js';

interface CreateOptions extends AdminOptions {
  permission: string[];
  tenant?: string[];
  expires?: string;
  personal: boolean;
}

export function addApiKeysCommands(program: Command): void {
  adminCommand(program, 'whoami', 'show who the credential is, and what it may do').action(
    (options: AdminOptions) => printCall(options, 'GET', ['me']),
  );

  const keys = program.command('api-keys').description('manage the keys to the admin API');
  listCommand(keys, 'list API keys').action((options: ListOptions) =>
    printList(
      ['api-keys'],
      {},
      ['id', 'name', 'permissions', 'tenants', 'expiresAt', 'lastUsedAt', 'revokedAt'],
      options,
    ),
  );
  adminCommand(keys, 'create <name>', 'create a key, and show it once')
    .requiredOption('--permission <permissions>', 'such as clients:write, or admin', list)
    .option('--tenant <tenants>', 'confine the key to these tenants', list)
    .option(
      '--expires <when>',
      'a duration or a time (default: when your own key ends, if it does)',
      (typed) => moment(typed),
    )
    .option(
      '--no-personal',
      'do not tie the key to your user account, so that it keeps working if you are disabled or lose a role',
    )
    .action((name: string, { permission, tenant, expires, personal, ...options }: CreateOptions) =>
      printCall(options, 'POST', ['api-keys'], {
        name,
        permissions: permission,
        tenants: tenant,
        expiresAt: expires,
        personal: personal ? undefined : false,
      }),
    );
  adminCommand(keys, 'rotate <id>', 'give a key a new value')
    .option('--retire-old-after <duration>', 'how long the old value keeps working (default: 0)')
    .action((id: string, { retireOldAfter, ...options }: AdminOptions & { retireOldAfter?: string }) =>
      printCall(options, 'POST', ['api-keys', id, 'rotate'], { retireOldAfter }),
    );
  adminCommand(keys, 'revoke <id>', 'revoke a key').action((id: string, options: AdminOptions) =>
    printCall(options, 'DELETE', ['api-keys', id]),
  );
}

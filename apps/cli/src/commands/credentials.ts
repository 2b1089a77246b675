import type { Command } from 'commander';
import {
  adminCommand,
  listCommand,
  printCall,
  printList,
  type AdminOptions,
  type ListOptions,
} from '../admin-api.js';
import { emptyAsNull, list } from '../options.js';
import { readSecret } from '../secret-input.js';

interface FieldOptions extends AdminOptions {
  type?: string;
  username?: string;
  tag?: string[];
  tenant?: string;
  secretFile?: string;
  keepSpaces?: boolean;
}

function withFields(command: Command, secretDefault: string): Command {
  return command
    .option('--type <type>', 'such as redfish or ssh')
    .option('--username <name>', 'the username that goes with the secret')
    .option('--tag <tags>', 'tags by which to find the credential', list)
    .option(
      '--secret-file <file>',
      `read the secret from a file, or - for standard input (default: ${secretDefault})`,
    )
    .option('--keep-spaces', 'keep leading and trailing spaces in the secret');
}

export function addCredentialsCommands(program: Command): void {
  const credentials = program
    .command('credentials')
    .description("manage the vault, which stores credentials for other systems, such as devices' passwords");
  listCommand(credentials, 'list credentials, without their secrets')
    .option('--type <type>', 'only credentials of this type')
    .option('--tag <tag>', 'only credentials with this tag')
    .action(({ type, tag, ...options }: ListOptions & { type?: string; tag?: string }) =>
      printList(['credentials'], { type, tag }, ['name', 'type', 'username', 'tags', 'tenant'], options),
    );
  withFields(adminCommand(credentials, 'create <name>', 'store a credential'), 'a prompt')
    .option('--tenant <tenant>', 'the tenant that owns the credential')
    .action(
      async (
        name: string,
        { type, username, tag, tenant, secretFile, keepSpaces, ...options }: FieldOptions,
      ) =>
        printCall(options, 'POST', ['credentials'], {
          name,
          type,
          username,
          tags: tag,
          tenant,
          secret: await readSecret('secret', secretFile, { confirm: true, keepSpaces }),
        }),
    );
  withFields(adminCommand(credentials, 'update <name>', 'change a credential'), 'keep it').action(
    async (name: string, { type, username, tag, secretFile, keepSpaces, ...options }: FieldOptions) =>
      printCall(
        options,
        'PATCH',
        ['credentials', name],
        emptyAsNull({
          type,
          username,
          tags: tag,
          secret: secretFile && (await readSecret('secret', secretFile, { confirm: true, keepSpaces })),
        }),
      ),
  );
  adminCommand(credentials, 'get <name>', 'show a credential with its secret').action(
    (name: string, options: AdminOptions) => printCall(options, 'GET', ['credentials', name]),
  );
  adminCommand(credentials, 'delete <name>', 'delete a credential').action(
    (name: string, options: AdminOptions) => printCall(options, 'DELETE', ['credentials', name]),
  );
}

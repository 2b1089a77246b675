import { InvalidArgumentError, type Command } from 'commander';
import { AdminApi, adminCommand, printCall, printList, type AdminOptions } from '../admin-api.js';
import { list } from '../options.js';
import { note, printItem, type Item } from '../output.js';

interface RoleOptions extends AdminOptions {
  permission?: string[];
  scope?: string[];
  action?: string[];
  description?: string;
}

interface RuleOptions extends AdminOptions {
  subject: string;
  resource: string;
  action: string;
  deny?: boolean;
  when?: Item[];
  description?: string;
}

const OPERATORS: Record<string, string> = { '=': 'in', '!=': 'notIn', '~': 'matches' };

function conditions(typed: string, earlier: Item[] = []): Item[] {
  const [, attribute, sign = '', values = ''] = /^(.+?)(!=|=|~)(.+)$/.exec(typed) ?? [];
  if (!attribute)
    throw new InvalidArgumentError('Write it as attribute=a,b or attribute!=a or attribute~a*.');
  return [...earlier, { attribute, operator: OPERATORS[sign], values: values.split(',') }];
}

async function explain(id: string, resource: string, action: string, options: AdminOptions): Promise<void> {
  const api = await AdminApi.connect(options);
  const isUser = id.trim().startsWith('usr_');
  const { roles, tenant, provider, attributes } = await api.call('GET', [isUser ? 'users' : 'clients', id]);
  const subject = { id, kind: isUser ? 'user' : 'client', roles, tenant, provider, attributes };
  printItem(
    await api.call('POST', ['policies', 'explain'], { body: { subject, resource, action } }),
    options,
  );
}

/** A name is not looked up among the users, who may have chosen theirs to look like a client that is yet to be made. */
async function addMember(role: string, member: string, options: AdminOptions): Promise<void> {
  const api = await AdminApi.connect(options);
  printItem(await api.call('POST', ['roles', role, 'members'], { body: { member } }), options);
  if (/^(usr_|role:|api-key:|certificate:)/.test(member.trim())) return;
  await api
    .call('GET', ['clients', member])
    .catch(() =>
      note(
        `warning: found no client ${member.trim()}. For a user, give the subjectId that \`authority users get\` shows`,
      ),
    );
}

function addRolesCommands(roles: Command): void {
  adminCommand(roles, 'list', 'list the roles that are defined').action((options: AdminOptions) =>
    printList(
      ['roles'],
      {},
      ['role', 'members', 'scopes', 'actions', 'permissions', 'formerMembers'],
      options,
    ),
  );
  adminCommand(roles, 'set <role>', 'define a role, or replace its definition')
    .option('--permission <permissions>', "what the role's members may do on the admin API", list)
    .option('--scope <scopes>', "scopes to reserve for the role's members", list)
    .option('--action <actions>', "approvable actions to reserve for the role's members", list)
    .option('--description <text>', 'what the role is for')
    .action((role: string, { permission, scope, action, description, ...options }: RoleOptions) =>
      printCall(options, 'PUT', ['roles', role], {
        permissions: permission,
        scopes: scope,
        actions: action,
        description,
      }),
    );
  adminCommand(roles, 'delete <role>', "delete a role's definition").action(
    (role: string, options: AdminOptions) => printCall(options, 'DELETE', ['roles', role]),
  );
  adminCommand(
    roles,
    'add-member <role> <member>',
    'give a role to a member: a subject id, a client id or role:<name>',
  ).action(addMember);
  adminCommand(roles, 'remove-member <role> <member>', 'take a role away from a member').action(
    (role: string, member: string, options: AdminOptions) =>
      printCall(options, 'DELETE', ['roles', role, 'members', member]),
  );
}

export function addPolicyCommands(program: Command): void {
  addRolesCommands(program.command('roles').description('manage roles and their members'));
  const policies = program
    .command('policies')
    .description('manage policy rules, which apply when authorization.provider is casbin');
  adminCommand(policies, 'list', 'list the rules').action((options: AdminOptions) =>
    printList(['policies'], {}, ['id', 'effect', 'subject', 'resource', 'action', 'conditions'], options),
  );
  adminCommand(policies, 'set <id>', 'add or replace a rule')
    .requiredOption('--subject <subject>', 'whom the rule covers: an id, role:<name> or *')
    .requiredOption(
      '--resource <resource>',
      'an admin API resource such as clients, or the word scope or action',
    )
    .requiredOption(
      '--action <action>',
      "read or write for an admin API resource; otherwise the scope's or action's name",
    )
    .option('--deny', 'make a rule that denies (default: allows)')
    .option(
      '--when <condition>',
      'a condition such as attributes.team=blue, tenant!=north or id~ci-*; may be repeated',
      conditions,
    )
    .option('--description <text>', 'what the rule is for')
    .action((id: string, { subject, resource, action, deny, when, description, ...options }: RuleOptions) =>
      printCall(options, 'PUT', ['policies', id], {
        subject,
        resource,
        action,
        description,
        effect: deny ? 'deny' : 'allow',
        conditions: when,
      }),
    );
  adminCommand(policies, 'delete <id>', 'delete a rule').action((id: string, options: AdminOptions) =>
    printCall(options, 'DELETE', ['policies', id]),
  );
  adminCommand(
    policies,
    'explain <subjectId-or-clientId> <resource> <action>',
    'show what the policy would decide for a user or client, and why',
  ).action(explain);
}

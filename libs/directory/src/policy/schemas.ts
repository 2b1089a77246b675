import { z } from 'zod';
import { oneOf, pathName, PERMISSIONS, setOf, text, textMap } from '#platform';

const MAX_MEMBERS = 10_000;
const MAX_CONDITIONS = 20;

const OPERATORS = ['in', 'notIn', 'matches'] as const;

export const roleName = pathName();

export const roleFields = z.strictObject({
  description: text(1024).optional(),
  permissions: setOf(oneOf(PERMISSIONS)).default([]),
  scopes: setOf(text())
    .default([])
    .meta({ description: 'Scopes that only the roles which list them may have. `*` stands for any text.' }),
  actions: setOf(text()).default([]).meta({ description: 'The same, for actions that need approval.' }),
  members: setOf(text(), MAX_MEMBERS).optional().meta({
    description:
      'Subject ids, client ids, and `role:<name>` for all who have that role. Absent leaves them as they are.',
  }),
});

export const newMember = z.strictObject({
  member: pathName().meta({ description: 'A subject id, a client id or `role:<name>`.' }),
});

export const roleView = z.object({
  role: z.string(),
  builtIn: z.boolean(),
  description: z.string().optional(),
  permissions: z.array(z.string()),
  scopes: z.array(z.string()),
  actions: z.array(z.string()),
  members: z.array(z.string()),
  formerMembers: z.array(z.string()).optional().meta({
    description:
      'Deleted clients. A later client with such an id gets nothing from the role, and is bound by its denials.',
  }),
});

const condition = z.strictObject({
  attribute: text().regex(
    /^(id|kind|roles|tenant|provider|(attributes|context)\..+)$/,
    'must be id, kind, roles, tenant, provider, attributes.<name> or context.<name>',
  ),
  operator: oneOf(OPERATORS).default('in'),
  values: setOf(text()).min(1, 'must not be empty'),
});

export const newRule = z.strictObject({
  id: pathName().optional(),
  description: text(1024).optional(),
  effect: oneOf(['allow', 'deny']).default('allow'),
  subject: text().meta({ description: 'An id, `role:<name>`, or `*` for everyone.' }),
  resource: text().meta({
    description: 'That of a permission, such as `clients`; or `scope`, or `action`. `*` stands for any text.',
  }),
  action: text().meta({
    description: "`read` or `write`, a scope, or an action's name. `*` stands for any text.",
  }),
  conditions: z.array(condition).max(MAX_CONDITIONS).default([]),
});

export const ruleView = z.object({
  id: z.string(),
  description: z.string().optional(),
  effect: z.enum(['allow', 'deny']),
  subject: z.string(),
  resource: z.string(),
  action: z.string(),
  conditions: z.array(
    z.object({ attribute: z.string(), operator: z.enum(OPERATORS), values: z.array(z.string()) }),
  ),
});

export const question = z.strictObject({
  subject: z.strictObject({
    id: text().default(''),
    kind: oneOf(['user', 'client', 'apiKey', 'certificate']).default('user'),
    roles: setOf(text()).default([]),
    tenant: text().optional(),
    provider: text().optional(),
    attributes: textMap(100, 4096).optional(),
  }),
  resource: text(),
  action: text(),
  context: z.record(z.string(), z.unknown()).optional(),
});

export const explanation = z.object({
  allowed: z.boolean(),
  reasons: z.array(z.string()),
  roles: z.array(z.string()),
  provider: z.string(),
});

export type RoleFields = z.output<typeof roleFields>;
export type RoleView = z.output<typeof roleView>;
export type NewRule = z.output<typeof newRule>;
export type Rule = z.output<typeof ruleView>;

import { matchesGlob, PERMISSIONS, type Permission } from '#platform';
import type { Decision, PolicySubject, Question } from '#plugin-sdk';
import type { RoleView, Rule } from './schemas.js';

/** All roles and rules, stored as one record so that a replica never sees half a change. */
export interface Rulebook {
  roles: RoleView[];
  rules: Rule[];
}

export type Power = Pick<Question, 'resource' | 'action'>;

const VIEWER = PERMISSIONS.filter((each) => /:(read|list)$/.test(each) && each !== 'credentials:read');
const OPERATED = ['users', 'clients', 'tokens', 'revocations', 'credentials', 'approvals'];

function builtIn(role: string, description: string, permissions: string[]): RoleView {
  return { role, builtIn: true, description, permissions, scopes: [], actions: [], members: [] };
}

export const BUILT_IN_ROLES = [
  builtIn('admin', 'Everything.', ['admin']),
  builtIn('operator', 'Day-to-day work: no keys, policy or stored secrets.', [
    ...VIEWER,
    ...OPERATED.map((resource) => `${resource}:write`),
  ]),
  builtIn('viewer', 'Reads all but stored secrets.', VIEWER),
];

export function powerOf(permission: Permission): Power {
  const [resource = '', action = 'all'] = permission.split(':');
  return { resource, action };
}

export function nameOf({ resource, action }: Power): string {
  return resource === 'admin' ? resource : `${resource}:${action}`;
}

export function isAboutAdmin({ resource }: Power): boolean {
  return resource !== 'scope' && resource !== 'action';
}

/** An action's letter case is no way round a role or a rule. A scope's is fixed by the client's own list. */
export function matchesName(pattern: string, { resource, action }: Power): boolean {
  return resource === 'action'
    ? matchesGlob(pattern.toLowerCase(), action.toLowerCase())
    : matchesGlob(pattern, action);
}

/** Whether two powers may have something in common. Two patterns always may. */
export function overlap(a: Power, b: Power): boolean {
  const arePatterns = a.action.includes('*') && b.action.includes('*');
  return a.resource === b.resource && (arePatterns || matchesName(a.action, b) || matchesName(b.action, a));
}

export function carries(permissions: string[], power: Power): boolean {
  return permissions.includes('admin') || permissions.includes(nameOf(power));
}

/** A subject's own roles, and all that it is a member of, directly or through a role. */
export function rolesOf({ roles }: Rulebook, subject: Pick<PolicySubject, 'id' | 'roles'>): string[] {
  const held = new Set(subject.roles);
  // An id that looks like a role must not pass for one.
  if (!subject.id.startsWith('role:'))
    for (const { role, members } of roles) if (members.includes(subject.id)) held.add(role);
  for (const each of held)
    for (const { role, members } of roles) if (members.includes(`role:${each}`)) held.add(role);
  return [...held];
}

/** The provider `simple`. A scope or an action that no role lists is left to the client's own settings. */
export function decideByRoles({ roles }: Rulebook, question: Question): Decision {
  const { subject, resource } = question;
  const isAdmin = isAboutAdmin(question);
  if (isAdmin && subject.permissions && carries(subject.permissions, question))
    return { allowed: true, reasons: ['the credential carries it'] };
  const giving = roles.filter((role) =>
    isAdmin
      ? carries(role.permissions, question)
      : role[resource === 'scope' ? 'scopes' : 'actions'].some((pattern) => matchesName(pattern, question)),
  );
  const held = giving.find(({ role }) => subject.roles.includes(role));
  if (held) return { allowed: true, reasons: [`the role ${held.role} gives it`] };
  if (!isAdmin && giving.length === 0) return { allowed: true, reasons: ['no role reserves it'] };
  return {
    allowed: false,
    reasons: [`it needs one of the roles ${giving.map(({ role }) => role).join(', ')}`],
  };
}

export function singlesOut({ roles, rules }: Rulebook, scope: string): boolean {
  const picks = (pattern: string): boolean => pattern !== '*' && matchesGlob(pattern, scope);
  return (
    roles.some(({ scopes }) => scopes.some(picks)) ||
    rules.some(({ resource, action }) => picks(action) && matchesGlob(resource, 'scope'))
  );
}

export function powersOfRole({
  permissions,
  scopes,
  actions,
}: Pick<RoleView, 'permissions' | 'scopes' | 'actions'>): Power[] {
  const adminPowers = PERMISSIONS.map(powerOf).filter((power) => carries(permissions, power));
  return [
    ...adminPowers,
    ...scopes.map((action) => ({ resource: 'scope', action })),
    ...actions.map((action) => ({ resource: 'action', action })),
  ];
}

/** What a rule bears on. A pattern stands for all that it matches. */
export function powersOfRule({ resource, action }: Rule): Power[] {
  const candidates = [
    ...PERMISSIONS.map(powerOf),
    { resource: 'scope', action },
    { resource: 'action', action },
  ];
  return candidates.filter(
    (power) => matchesGlob(resource, power.resource) && matchesGlob(action, power.action),
  );
}

/** Everything that one subject may have and another lack. */
export function allPowers({ roles, rules }: Rulebook): Power[] {
  return [
    ...new Map(
      [...roles.flatMap(powersOfRole), ...rules.flatMap(powersOfRule)].map((power) => [nameOf(power), power]),
    ).values(),
  ];
}

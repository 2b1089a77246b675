// Whom a change of the rulebook may let approve, as pure functions. Each answers ids, or `role:<name>` for all who have it.
import { carries, powerOf, powersOfRule, rolesOf, type Rulebook } from './rulebook.js';
import type { RoleView, Rule } from './schemas.js';

export const EVERYONE = 'role:*';

/** Who is given the right, and who is freed from a denial of it. */
export type Enabled = Record<'role' | 'spared', string[]>;

const APPROVE = powerOf('approvals:write');

function bearsOnApproving(rule: Rule): boolean {
  return powersOfRule(rule).some(
    ({ resource, action }) => resource === APPROVE.resource && action === APPROVE.action,
  );
}

function carriesApproving(book: Rulebook, role: string): boolean {
  const reached = rolesOf(book, { id: '', roles: [role] });
  return book.roles.some((each) => reached.includes(each.role) && carries(each.permissions, APPROVE));
}

/** @param rules those that may depend on the role. Nothing, under a plugin, for which any role may be the one. */
export function enabledByRole(
  before: Rulebook,
  after: Rulebook,
  name: string,
  rules: Rule[] | undefined,
): Enabled {
  const roleIn = (book: Rulebook): RoleView | undefined => book.roles.find(({ role }) => role === name);
  const [had, has] = [new Set(roleIn(before)?.members), new Set(roleIn(after)?.members)];
  const mayOpen = (effect: Rule['effect']): boolean =>
    rules?.some((rule) => rule.effect === effect && bearsOnApproving(rule)) ?? effect === 'allow';
  const carriesNow = carriesApproving(after, name);
  return {
    role: [
      ...(carriesNow && !carriesApproving(before, name) ? [`role:${name}`] : []),
      ...(carriesNow || mayOpen('allow') ? [...has].filter((member) => !had.has(member)) : []),
    ],
    spared: mayOpen('deny') ? [...had].filter((member) => !has.has(member)) : [],
  };
}

export function enabledByRule(old: Rule | undefined, next: Rule | undefined): Enabled {
  const terms = (rule: Rule | undefined): string => JSON.stringify({ ...rule, description: undefined });
  const reachOf = (rule: Rule | undefined, effect: Rule['effect']): string[] =>
    rule?.effect === effect && bearsOnApproving(rule) && terms(old) !== terms(next)
      ? [rule.subject.includes('*') ? EVERYONE : rule.subject]
      : [];
  return { role: reachOf(next, 'allow'), spared: reachOf(old, 'deny') };
}

/** Whether the subject's roles would let it approve without any rule, and without these `role:<name>`. */
export function approvesWithout(
  book: Rulebook,
  subject: { id: string; roles: string[] },
  doubted: Set<string>,
): boolean {
  const isSound = (role: string): boolean => !doubted.has(`role:${role}`);
  const sound = { ...book, roles: book.roles.filter(({ role }) => isSound(role)) };
  return rolesOf(sound, { ...subject, roles: subject.roles.filter(isSound) }).some((role) =>
    carriesApproving(sound, role),
  );
}

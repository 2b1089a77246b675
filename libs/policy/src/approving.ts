// Whom a change of the rulebook may let approve, as pure functions. Each answers ids, or `role:<name>` for all who have it.
import { carries, powerOf, powersOfRule, rolesOf, type Rulebook } from './rulebook.js';
import type { RoleView, Rule } from './schemas.js';

export const EVERYONE = 'role:*';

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
): string[] {
  const roleIn = (book: Rulebook): RoleView | undefined => book.roles.find(({ role }) => role === name);
  const [had, has] = [new Set(roleIn(before)?.members), new Set(roleIn(after)?.members)];
  const mayOpen = (effect: Rule['effect']): boolean =>
    rules?.some((rule) => rule.effect === effect && bearsOnApproving(rule)) ?? effect === 'allow';
  const carriesNow = carriesApproving(after, name);
  return [
    ...(carriesNow && !carriesApproving(before, name) ? [`role:${name}`] : []),
    ...(carriesNow || mayOpen('allow') ? [...has].filter((member) => !had.has(member)) : []),
    ...(mayOpen('deny') ? [...had].filter((member) => !has.has(member)) : []),
  ];
}

export function enabledByRule(old: Rule | undefined, next: Rule | undefined): string[] {
  if (JSON.stringify(old) === JSON.stringify(next)) return [];
  return [old?.effect === 'deny' ? old : [], next?.effect === 'allow' ? next : []]
    .flat()
    .filter(bearsOnApproving)
    .map(({ subject }) => (subject.includes('*') ? EVERYONE : subject));
}

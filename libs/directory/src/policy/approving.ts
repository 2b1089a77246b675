// Whom a change of the rulebook lets approve, as pure functions.
import type { PolicySubject } from '#plugin-sdk';
import { isAboutRequest, mayApply, names } from './casbin.js';
import type { CustodyLink, RuleChange } from './custody.js';
import { carries, powerOf, powersOfRule, rolesOf, type Rulebook } from './rulebook.js';
import type { RoleView, Rule } from './schemas.js';

/** Who is given the right, and who is freed from a denial of it: ids, or `role:<name>` for all who have that role. */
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

function appliesAlways(rule: Rule, subject: PolicySubject): boolean {
  return !rule.conditions.some(isAboutRequest) && mayApply(rule, subject);
}

/** Whether having the role, or lacking it, helps to bring a subject under the rule. */
function asksFor(rule: Rule, state: 'having' | 'lacking', role: string): boolean {
  return (
    (state === 'having' && rule.subject === `role:${role}`) ||
    rule.conditions.some(
      (each) =>
        each.attribute === 'roles' &&
        (each.operator === 'notIn') === (state === 'lacking') &&
        names(each, role),
    )
  );
}

/**
 * @param recent the recent links over everyone and over the role. Both versions of each rule that they changed count, or
 * whoever changed one could hide that by changing the role's members afterwards.
 * @param anyRoleMayAllow true under a plugin, whose rules cannot be read
 */
export function enabledByRole(
  before: Rulebook,
  after: Rulebook,
  name: string,
  recent: CustodyLink[],
  anyRoleMayAllow: boolean,
): Enabled {
  const roleIn = (book: Rulebook): RoleView | undefined => book.roles.find(({ role }) => role === name);
  const [had, has] = [new Set(roleIn(before)?.members), new Set(roleIn(after)?.members)];
  const joined = [...has].filter((member) => !had.has(member));
  const left = [...had].filter((member) => !has.has(member));

  const rules = [
    ...before.rules,
    ...recent.flatMap(({ change }) => [change?.rule ?? [], change?.unless ?? []].flat()),
  ];
  const wasSpared = recent.some(({ act, change }) => act === 'spared' && !change);
  const reached = rolesOf(before, { id: '', roles: [name] });
  const hasRule = (effect: Rule['effect'], state: 'having' | 'lacking'): boolean =>
    rules.some(
      (rule) =>
        rule.effect === effect &&
        bearsOnApproving(rule) &&
        reached.some((role) => asksFor(rule, state, role)),
    );
  const carriesNow = carriesApproving(after, name);
  return {
    role: [
      ...(carriesNow && !carriesApproving(before, name) ? [`role:${name}`] : []),
      ...(carriesNow || anyRoleMayAllow || hasRule('allow', 'having') ? joined : []),
    ],
    spared: [
      ...(hasRule('deny', 'having') || hasRule('allow', 'lacking') || wasSpared ? left : []),
      ...(hasRule('deny', 'lacking') ? joined : []),
    ],
  };
}

/** How replacing one version of a rule by another may give the right to approve, or lift a denial of it. */
export function enabledByRule(
  old: Rule | undefined,
  next: Rule | undefined,
): Record<keyof Enabled, RuleChange | undefined> {
  const termsOf = (rule: Rule | undefined, effect: Rule['effect']): Rule | undefined =>
    rule?.effect === effect && bearsOnApproving(rule) ? { ...rule, description: undefined } : undefined;
  const changeOf = (rule: Rule | undefined, unless: Rule | undefined): RuleChange | undefined =>
    rule && JSON.stringify(rule) !== JSON.stringify(unless) ? { rule, unless } : undefined;
  return {
    role: changeOf(termsOf(next, 'allow'), termsOf(old, 'allow')),
    spared: changeOf(termsOf(old, 'deny'), termsOf(next, 'deny')),
  };
}

/** Leaves out the links of those changes to a rule that made no difference to this subject. */
export function linksReaching(book: Rulebook, subject: PolicySubject, links: CustodyLink[]): CustodyLink[] {
  const whole = { ...subject, roles: rolesOf(book, subject) };
  return links.filter(
    ({ change }) =>
      !change || (mayApply(change.rule, whole) && !(change.unless && appliesAlways(change.unless, whole))),
  );
}

/** Whether the subject would have the right to approve without the roles and rules that these links are about. */
export function approvesWithout(book: Rulebook, subject: PolicySubject, links: CustodyLink[]): boolean {
  const isSound = (role: string): boolean => links.every(({ account }) => account !== `role:${role}`);
  const sound = { ...book, roles: book.roles.filter(({ role }) => isSound(role)) };
  const roles = rolesOf(sound, { ...subject, roles: subject.roles.filter(isSound) });
  return (
    roles.some((role) => carriesApproving(sound, role)) ||
    book.rules.some(
      (rule) =>
        rule.effect === 'allow' &&
        bearsOnApproving(rule) &&
        links.every(({ change }) => change?.rule.id !== rule.id) &&
        // A rule may also ask that a role is lacking, so it must apply both with and without the doubted ones.
        [roles, rolesOf(book, subject)].every((held) => appliesAlways(rule, { ...subject, roles: held })),
    )
  );
}

// What becomes of the rulebook when a client is deleted, as pure functions.
import { names } from './casbin.js';
import { rolesOf, type Rulebook } from './rulebook.js';
import type { RoleView, Rule } from './schemas.js';

type Condition = Rule['conditions'][number];

function isDenying(book: Rulebook, role: string): boolean {
  const reached = rolesOf(book, { id: '', roles: [role] });
  const binds = ({ subject, conditions }: Rule, each: string): boolean =>
    subject === `role:${each}` ||
    conditions.some((one) => one.attribute === 'roles' && one.operator !== 'notIn' && names(one, each));
  return book.rules.some((rule) => rule.effect === 'deny' && reached.some((each) => binds(rule, each)));
}

/** Whether being named in the condition is to a client's good: it meets an allowance, or is spared a denial. */
function favours({ effect }: Rule, { attribute, operator }: Condition): boolean {
  return ['id', 'context.clientId'].includes(attribute) && (effect === 'allow') === (operator !== 'notIn');
}

/** A client may be called `*`, and must not take what is meant for everybody along with it. */
function ruleWithout(rule: Rule, clientId: string): Rule[] {
  if (rule.effect === 'allow' && rule.subject === clientId && clientId !== '*') return [];
  const conditions = rule.conditions.map((condition) =>
    favours(rule, condition) && !(condition.operator === 'matches' && clientId.includes('*'))
      ? { ...condition, values: condition.values.filter((value) => value !== clientId) }
      : condition,
  );
  const left = conditions.filter(({ values }) => values.length > 0);
  // With no value left, an allowance applies to nobody and a denial spares nobody.
  return rule.effect === 'allow' && left.length < conditions.length ? [] : [{ ...rule, conditions: left }];
}

/** All the ids that a role or rule gives something to. */
export function favouredIn({ roles, rules }: Rulebook): string[] {
  return [
    ...roles.flatMap(({ members }) => members),
    ...rules.flatMap((rule) => [
      ...(rule.effect === 'allow' ? [rule.subject] : []),
      ...rule.conditions.filter((each) => favours(rule, each)).flatMap(({ values }) => values),
    ]),
  ];
}

/** @param anyRoleMayDeny true under a plugin, whose rules cannot be read */
export function withoutClient(book: Rulebook, clientId: string, anyRoleMayDeny: boolean): Rulebook {
  const leave = (role: RoleView): RoleView => ({
    ...role,
    members: role.members.filter((member) => member !== clientId),
    formerMembers:
      anyRoleMayDeny || isDenying(book, role.role)
        ? [...(role.formerMembers ?? []), clientId]
        : role.formerMembers,
  });
  return {
    roles: book.roles.map((role) => (role.members.includes(clientId) ? leave(role) : role)),
    rules: book.rules.flatMap((rule) => ruleWithout(rule, clientId)),
  };
}

/** The roles that give this id nothing, and whose denials still bind it. */
export function formerRolesOf({ roles }: Rulebook, id: string): string[] {
  return roles.filter(({ formerMembers }) => formerMembers?.includes(id)).map(({ role }) => role);
}

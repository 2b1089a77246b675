import { isSection, matchesGlob } from '#platform';
import type { Decision, Question } from '#plugin-sdk';
import { decideByRoles, matchesName, type Rulebook } from './rulebook.js';
import type { Rule } from './schemas.js';

/** The model is ours and fixed. Rules are only ever arguments to its functions, never a part of an expression. */
const MODEL = `
[request_definition]
r = ask
[policy_definition]
p = sub, obj, act, rule, eft
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = isSubject(r.ask, p.sub) && isAsked(r.ask, p.obj, p.act) && satisfies(r.ask, p.rule)`;

/** The line that stands for all that the roles give. */
const BY_ROLES = 'roles';

function valuesAt({ subject, context }: Question, attribute: string): string[] {
  const own = (from: unknown, name: string): unknown =>
    isSection(from) && Object.hasOwn(from, name) ? from[name] : undefined;
  const [first = '', ...rest] = attribute.split('.');
  const value =
    first === 'context'
      ? rest.reduce(own, context)
      : first === 'attributes'
        ? own(subject.attributes, rest.join('.'))
        : own(subject, first);
  return [value]
    .flat()
    .flatMap((each) =>
      typeof each === 'string' || typeof each === 'number' || typeof each === 'boolean' ? String(each) : [],
    );
}

export function names({ operator, values }: Rule['conditions'][number], value: string): boolean {
  return values.some((wanted) => (operator === 'matches' ? matchesGlob(wanted, value) : wanted === value));
}

function satisfies(question: Question, { effect, conditions }: Rule): boolean {
  return conditions.every((condition) => {
    const matches = valuesAt(question, condition.attribute).map((value) => names(condition, value));
    const sought = condition.operator !== 'notIn';
    const widens =
      isAboutRequest(condition) && !condition.attribute.startsWith('context.constraints.exclude_');
    if (!widens || matches.length === 0) return matches.includes(true) === sought;
    // Each item that the requester adds asks for more, so a harmless one must not carry the others.
    return effect === 'deny' ? matches.includes(sought) : !matches.includes(!sought);
  });
}

function isSubject({ subject }: Question, named: string): boolean {
  return named.startsWith('role:')
    ? subject.roles.includes(named.slice('role:'.length))
    : named === '*' || named === subject.id;
}

/** The provider `casbin`: the roles, then rules with conditions, of which a denial outweighs all. */
export async function casbinDecider(book: Rulebook): Promise<(question: Question) => Decision> {
  const { newEnforcer, newModelFromString } = await import('casbin');
  const enforcer = await newEnforcer(newModelFromString(MODEL));
  const ruleAt = (line: string | undefined): Rule | undefined => book.rules[Number(line)];
  await enforcer.addFunction('isSubject', isSubject);
  await enforcer.addFunction(
    'isAsked',
    (question: Question, obj: string, act: string) =>
      matchesGlob(obj, question.resource) && matchesName(act, question),
  );
  await enforcer.addFunction('satisfies', (question: Question, line: string) => {
    const rule = ruleAt(line);
    return rule ? satisfies(question, rule) : decideByRoles(book, question).allowed;
  });
  await enforcer.addPolicies([
    ['*', '*', '*', BY_ROLES, 'allow'],
    ...book.rules.map(({ subject, resource, action, effect }, index) => [
      subject,
      resource,
      action,
      String(index),
      effect,
    ]),
  ]);
  return (question) => {
    const [allowed, line] = enforcer.enforceExSync(question);
    const rule = ruleAt(line[3]);
    return {
      allowed,
      reasons: rule
        ? [`the policy ${rule.id} ${allowed ? 'allows' : 'denies'} it`]
        : decideByRoles(book, question).reasons,
    };
  };
}

/** Whether a rule would apply to a subject in some request. */
export function mayApply(rule: Rule, subject: Question['subject']): boolean {
  const question = { subject, resource: rule.resource, action: rule.action };
  return (
    isSubject(question, rule.subject) &&
    satisfies(question, { ...rule, conditions: rule.conditions.filter((each) => !isAboutRequest(each)) })
  );
}

export function isAboutRequest({ attribute }: Rule['conditions'][number]): boolean {
  return attribute.startsWith('context.');
}

import { VerificationError } from './errors.js';
import type { JsonObject } from './json.js';

const KINDS = /^(max|allowed|exclude)_(.+)$/s;

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** `max_…` takes a number, `allowed_…` and `exclude_…` a list, and any other name one exact value. */
export function isUnderstood(name: string, limit: unknown): boolean {
  const kind = KINDS.exec(name)?.[1];
  if (kind === 'max') return Number.isFinite(limit);
  // One that looks like a limit of a kind that we lack must not pass for an exact value.
  return kind ? Array.isArray(limit) && limit.every(isScalar) : isScalar(limit) && !name.startsWith('min_');
}

/** `allowed_vendors` limits `vendors` and `vendor`; `allowed_currencies` limits `currency` too. */
function withSingulars(field: string): string[] {
  return [field, field.replace(/s$/, ''), field.replace(/es$/, ''), field.replace(/ies$/, 'y')];
}

function isMet(name: string, limit: unknown, parameters: JsonObject): boolean {
  const [, kind, field = name] = KINDS.exec(name) ?? [];
  const names = kind && kind !== 'max' ? withSingulars(field) : [field];
  const given = names
    .filter((each) => Object.hasOwn(parameters, each) && parameters[each] !== undefined)
    .map((each) => parameters[each]);
  if (given.length === 0) return false;
  if (!kind) return given[0] === limit;
  if (kind === 'max') return Number.isFinite(given[0]) && (given[0] as number) <= (limit as number);
  const listed = limit as unknown[];
  // An excluded value must not get by in another type, letter case or spacing.
  const loose = (value: unknown): string => String(value).trim().toLowerCase();
  // To many APIs an empty list means all.
  if (given.some((value) => Array.isArray(value) && value.length === 0)) return false;
  return given
    .flat()
    .every(
      (value) =>
        isScalar(value) &&
        (kind === 'allowed' ? listed.includes(value) : !listed.some((each) => loose(each) === loose(value))),
    );
}

/** A parameter that a constraint names, and the request lacks, fails it. */
export function checkConstraints(constraints: JsonObject, parameters: JsonObject): void {
  const entries = Object.entries(constraints);
  const [foreign] = entries.find(([name, limit]) => !isUnderstood(name, limit)) ?? [];
  if (foreign !== undefined)
    throw new VerificationError(
      'unsupported_constraint',
      `The constraint ${JSON.stringify(foreign)} is not understood`,
    );
  const [broken] = entries.find(([name, limit]) => !isMet(name, limit, parameters)) ?? [];
  if (broken !== undefined)
    throw new VerificationError(
      'constraint_violated',
      `The request does not meet the constraint ${JSON.stringify(broken)}`,
    );
}

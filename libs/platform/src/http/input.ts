import { z } from 'zod';
import { DURATION_FORMS, formatDuration, parseDuration, type Seconds } from '../config/index.js';
import { findExcess } from './counting.js';
import { LIMITS } from './limits.js';
import { Problem, type FieldError } from './problem.js';
import { fitsInPath } from './target.js';

const MAX_LIST_ITEMS = 256;
const MAX_REPORTED_ERRORS = 20;

function withinBytes(schema: z.ZodString, maxBytes: number): z.ZodString {
  return schema
    .refine((value) => Buffer.byteLength(value) <= maxBytes, `must be at most ${maxBytes} bytes`)
    .meta({ maxLength: maxBytes });
}

/** Free text, without the spaces around it. */
export function text(maxBytes: number = LIMITS.idBytes): z.ZodString {
  return withinBytes(
    z
      .string()
      .trim()
      .min(1, 'must not be empty')
      .refine((value) => !value.includes('\0'), 'must not hold NUL'),
    maxBytes,
  );
}

/** A name that its routes will carry in their path. */
export function pathName(): z.ZodString {
  return text().refine(fitsInPath, 'must not be . or .., nor lead upwards as ../x does');
}

/** A password or secret, exactly as it was sent. */
export function secret(): z.ZodString {
  return withinBytes(z.string().min(1, 'must not be empty'), LIMITS.secretBytes).meta({ writeOnly: true });
}

/** A list without repeats. */
export function setOf<T extends z.ZodType>(item: T, maxItems = MAX_LIST_ITEMS): z.ZodArray<T> {
  return z
    .array(item)
    .max(maxItems, `must have at most ${maxItems} items`)
    .overwrite((items) => [...new Set(items)]);
}

/**
 * A long list of large items, which is validated only up to the first wrong one. zod's own lists go on, and each fault
 * costs several times what a right value does.
 */
export function listUntilFault<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const { $schema, ...items } = z.toJSONSchema(item, { io: 'input' });
  return z.array(z.unknown().meta(items)).transform((given, context) => {
    const parsed: T[] = [];
    for (const each of given) {
      const result = item.safeParse(each, { error: defaultMessage });
      if (!result.success) {
        for (const issue of result.error.issues.slice(0, MAX_REPORTED_ERRORS))
          context.addIssue({ ...issue, path: [parsed.length, ...issue.path], continue: false });
        return z.NEVER;
      }
      parsed.push(result.data);
    }
    return parsed;
  });
}

/** Names, each with a text. */
export function textMap(maxEntries: number, maxBytes: number): z.ZodRecord<z.ZodString, z.ZodString> {
  return z
    .record(text(), text(maxBytes))
    .refine((given) => Object.keys(given).length <= maxEntries, `must have at most ${maxEntries} entries`)
    .meta({ maxProperties: maxEntries });
}

/** One of some fixed names, in any letter case. */
export function oneOf<const T extends readonly string[]>(names: T): z.ZodType<T[number]> {
  const match = (value: unknown): unknown =>
    names.find((name) => typeof value === 'string' && name.toLowerCase() === value.trim().toLowerCase()) ??
    value;
  return z.preprocess(match, z.enum(names));
}

/** An RFC 3339 time, as UTC. */
export function time(): z.ZodType<string> {
  return z.iso
    .datetime({ offset: true, error: 'must be an RFC 3339 time' })
    .overwrite((typed) => (Number.isNaN(Date.parse(typed)) ? typed : new Date(typed).toISOString()))
    .refine((utc) => !/^[+-]/.test(utc), 'must be in the years 0000 to 9999, in UTC');
}

export function futureTime(): z.ZodType<string> {
  return time().refine((typed) => !(Date.parse(typed) <= Date.now()), 'must be in the future');
}

export function duration(min: Seconds, max: Seconds): z.ZodType<Seconds> {
  const range = `must be from ${formatDuration(min)} to ${formatDuration(max)}`;
  return z
    .union([z.int(), z.string()], `must be ${DURATION_FORMS}`)
    .transform((value) => (typeof value === 'string' ? parseDuration(value) : value))
    .pipe(z.number(`must be ${DURATION_FORMS}`).min(min, range).max(max, range));
}

function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is required';
  if (issue.code === 'invalid_type') return `must be of type ${issue.expected}`;
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.map(String).join(', ')}`;
  return undefined;
}

function name(path: PropertyKey[]): string {
  return z.core.toDotPath(path).slice(0, LIMITS.idBytes) || 'body';
}

function fieldErrors(issue: z.core.$ZodIssue): FieldError[] {
  if (issue.code === 'invalid_key')
    return [
      { field: name(issue.path), detail: `has a name that ${issue.issues[0]?.message ?? 'is not allowed'}` },
    ];
  if (issue.code !== 'unrecognized_keys') return [{ field: name(issue.path), detail: issue.message }];
  return issue.keys.map((key) => ({ field: name([...issue.path, key]), detail: 'is not a known field' }));
}

export function parseInput<T>(schema: z.ZodType<T>, input: unknown): T {
  const excess = findExcess(schema, input);
  if (excess) throw Problem.ofField(name(excess.path), excess.detail);
  const result = schema.safeParse(input, { error: defaultMessage });
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, MAX_REPORTED_ERRORS);
  throw Problem.ofFields(issues.flatMap(fieldErrors).slice(0, MAX_REPORTED_ERRORS));
}

/** Lays a PATCH body over a value: an absent field stays, and `null` removes it. */
export function applyPatch<T extends object>(current: T, patch: { [K in keyof T]?: T[K] | null }): T {
  const given = Object.entries(patch).filter(([, value]) => value !== undefined);
  const merged = Object.entries({ ...current, ...Object.fromEntries(given) });
  return Object.fromEntries(merged.filter(([, value]) => value !== null)) as T;
}

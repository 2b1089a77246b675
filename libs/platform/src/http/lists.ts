import { z } from 'zod';
import type { Page } from '../storage/index.js';
import { LIMITS } from './limits.js';

export interface List<T> {
  items: T[];
  nextCursor: string | null;
}

const LIMIT_RANGE = `must be a whole number from 1 to ${LIMITS.pageItems}`;
const NOT_A_CURSOR = 'must be the nextCursor of an earlier answer';

const toCursor = (position: string): string => Buffer.from(position).toString('base64url');
const fromCursor = (cursor: string): string => Buffer.from(cursor, 'base64url').toString();

/** The query parameters of every list. */
export const pageQuery = {
  limit: z.coerce
    .number(LIMIT_RANGE)
    .int(LIMIT_RANGE)
    .min(1, LIMIT_RANGE)
    .max(LIMITS.pageItems, LIMIT_RANGE)
    .default(100),
  cursor: z
    .string()
    .refine((cursor) => toCursor(fromCursor(cursor)) === cursor, NOT_A_CURSOR)
    .transform((cursor) => fromCursor(cursor) || undefined)
    .optional()
    .meta({ description: 'The `nextCursor` of the page before.' }),
};

/** For a list that is stored whole, and so is answered whole unless there is a `limit`. */
export const sliceQuery = z.strictObject({
  limit: pageQuery.limit.unwrap().optional(),
  cursor: pageQuery.cursor.refine((start) => /^\d*$/.test(start ?? ''), NOT_A_CURSOR),
});

export type SliceQuery = z.output<typeof sliceQuery>;

export function toSlice<T>(items: T[], { limit = Infinity, cursor = '0' }: SliceQuery): List<T> {
  const end = Number(cursor) + limit;
  return toList({
    items: items.slice(Number(cursor), end),
    next: end < items.length ? String(end) : undefined,
  });
}

export function listOf(item: z.ZodType): z.ZodType {
  return z.object({ items: z.array(item), nextCursor: z.string().nullable() });
}

export function toList<T>({ items, next }: Page<T>): List<T> {
  return { items, nextCursor: next === undefined ? null : toCursor(next) };
}

/** Whether any text in a value, however deep, holds this in any letter case. */
export function mentions(value: unknown, text: string): boolean {
  if (text === '') return true;
  if (typeof value === 'string') return value.toLowerCase().includes(text.toLowerCase());
  return (
    typeof value === 'object' && value !== null && Object.values(value).some((each) => mentions(each, text))
  );
}

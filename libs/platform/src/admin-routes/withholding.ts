import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { RouteContract } from './admin-route.js';

type Fields = Record<string, unknown>;

const withheld = z.array(z.string()).optional().meta({
  description:
    'For a caller who may not read: the fields that are not shown. A required one holds an empty value that means nothing.',
});

/** The answer's schema, as the OpenAPI document has it. */
export function answerOf({ answer, stored }: RouteContract): z.ZodType | undefined {
  return stored && answer instanceof z.ZodObject ? answer.extend({ withheld }) : answer;
}

/** A required field stays in the answer, since a client that was generated from the OpenAPI document expects it. */
function emptyValue(schema: z.ZodType): unknown {
  return [undefined, [], {}, false, '', new Date(0).toISOString()].find(
    (value) => schema.safeParse(value).success,
  );
}

/** Leaves of an answer only what the caller sent or the call made. Which fields are withheld tells nothing of their values. */
export function withhold({ answer, stored }: RouteContract, full: Fields, sent: Fields): Fields {
  if (!(answer instanceof z.ZodObject)) throw new Error('Only an object can have its fields withheld');
  const isShown = (name: string): boolean =>
    Boolean(stored?.except?.includes(name)) ||
    (name in sent && isDeepStrictEqual(sent[name] ?? undefined, full[name]));
  const fields = Object.entries<z.ZodType>(answer.shape);
  return {
    ...Object.fromEntries(
      fields.map(([name, schema]) => [name, isShown(name) ? full[name] : emptyValue(schema)]),
    ),
    withheld: fields.map(([name]) => name).filter((name) => !isShown(name)),
  };
}

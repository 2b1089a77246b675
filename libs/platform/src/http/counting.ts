import { z } from 'zod';
import { isSection } from '../config/index.js';
import { LIMITS } from './limits.js';

type Shape = z.core.JSONSchema.JSONSchema;

export interface Excess {
  path: PropertyKey[];
  detail: string;
}

const shapes = new WeakMap<z.ZodType, Shape>();

function shapeOf(schema: z.ZodType): Shape {
  const shape = shapes.get(schema) ?? z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  shapes.set(schema, shape);
  return shape;
}

function asShape(described: unknown): Shape | undefined {
  return isSection(described) ? described : undefined;
}

/** Whether a value can be meant as this one of a union's alternatives, going by its type and its discriminator. */
function isMeant({ type, properties = {} }: Shape, value: object): boolean {
  return (
    type === (Array.isArray(value) ? 'array' : 'object') &&
    Object.entries(properties).every(([name, field]) =>
      [undefined, Reflect.get(value, name)].includes(asShape(field)?.const),
    )
  );
}

function excessIn(shape: Shape | undefined, value: unknown): Excess | undefined {
  // What the schema does not describe is not validated, and so costs nothing.
  if (!shape || typeof value !== 'object' || value === null) return undefined;
  const alternatives = shape.anyOf ?? shape.oneOf;
  if (alternatives)
    return excessIn(
      alternatives.find((each) => isMeant(each, value)),
      value,
    );
  const isList = Array.isArray(value);
  if (shape.type !== (isList ? 'array' : 'object')) return undefined;
  const max = isList ? (shape.maxItems ?? LIMITS.listItems) : (shape.maxProperties ?? Infinity);
  const names = isList ? undefined : Object.keys(value);
  if ((names ?? (value as unknown[])).length > max)
    return { path: [], detail: `must have at most ${max} ${isList ? 'items' : 'entries'}` };
  for (const key of names ?? (value as unknown[]).keys()) {
    const member = isList ? shape.items : (shape.properties?.[key] ?? shape.additionalProperties);
    const excess = excessIn(asShape(member), Reflect.get(value, key));
    if (excess) return { ...excess, path: [key, ...excess.path] };
  }
  return undefined;
}

/**
 * The first list or map in the input that is longer than its schema allows. zod validates every member before it
 * counts them, which takes seconds for a megabyte of wrong ones.
 */
export function findExcess(schema: z.ZodType, input: unknown): Excess | undefined {
  return excessIn(shapeOf(schema), input);
}

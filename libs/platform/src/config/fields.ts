import { z } from 'zod';
import { formatDuration, type Seconds } from './duration.js';

export const MINUTE = 60;
export const DAY = 86_400;

export function duration(
  fallback: Seconds,
  description: string,
  min = 1,
  max = 3650 * DAY,
): z.ZodDefault<z.ZodNumber> {
  return z
    .number()
    .min(min, `must be at least ${formatDuration(min)}`)
    .max(max, `must be at most ${formatDuration(max)}`)
    .default(fallback)
    .meta({ description, format: 'duration' });
}

export function count(fallback: number, description: string, max = 1e9): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(fallback).meta({ description });
}

export function path(description: string): z.ZodOptional<z.ZodString> {
  return z.string().optional().meta({ description, format: 'path' });
}

export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodPrefault<z.ZodObject<Shape>> {
  return z.object(shape).prefault({} as z.input<z.ZodObject<Shape>>);
}

export function flag(fallback: boolean, description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(fallback).meta({ description });
}

export function optionalText(description: string): z.ZodOptional<z.ZodString> {
  return z.string().optional().meta({ description });
}

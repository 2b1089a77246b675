import { z } from 'zod';

function whole(fallback: number, min: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  const range = `must be from ${min} to ${max}`;
  return z.int().min(min, range).max(max, range).default(fallback).meta({ description });
}

export const settingsSchema = z.object({
  passwordHashing: z
    .object({
      memoryKiB: whole(19_456, 7168, 1_048_576, 'Memory for one Argon2id hash, in KiB.'),
      iterations: whole(2, 1, 100, "Argon2id's number of passes over its memory."),
      parallelism: whole(
        1,
        1,
        16,
        "Argon2id's number of lanes. After any of these three settings changes, each password is hashed again at its next sign-in.",
      ),
    })
    .prefault({}),
  passwordPolicy: z
    .object({
      minLength: whole(12, 8, 256, 'The fewest characters in a new password.'),
      blocklist: z
        .array(z.string())
        .default([])
        .meta({ description: 'Words that a new password may not contain, in any letter case.' }),
    })
    .prefault({}),
  lockout: z
    .object({
      maxAttempts: whole(5, 1, 1_000_000, 'How many wrong passwords in a row lock a username.'),
      duration: whole(
        900,
        1,
        31_536_000,
        'How long a lock lasts, and how long a wrong password is remembered.',
      ).meta({ format: 'duration' }),
    })
    .prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;

import { z } from 'zod';
import { duration, KEY_ID, oneOf, SIGNING_ALGORITHMS, text, textMap, type Seconds } from '#platform';
import { removalTime, rotationTime } from './lifecycle.js';
import type { Ring } from './ring-record.js';

const YEAR = 365 * 86_400;

export const rotation = z.strictObject({
  keyId: text()
    .regex(...KEY_ID)
    .optional()
    .meta({
      description: "A new key's id, by default its thumbprint; or a published key that has never signed.",
    }),
  location: text(4096).optional().meta({
    description:
      "A PEM file on the server, or a plugin's name for a key. Without it, the next key or a generated one.",
  }),
  source: text().toLowerCase().optional().meta({ description: '`store`, `file` or a plugin.' }),
  provider: text().toLowerCase().optional().meta({ description: '`default` or a plugin.' }),
  algorithm: oneOf(SIGNING_ALGORITHMS).optional().meta({ description: "By default the active key's." }),
  idTokensOnly: z.boolean().optional().meta({
    description:
      'Replaces the key of an ID token algorithm, RS256 by default, and leaves access tokens as they are.',
  }),
  metadata: textMap(20, 256).optional(),
  activateAfter: z
    .union(
      [
        z.iso
          .datetime({ offset: true })
          .transform((time) => Math.max(0, (Date.parse(time) - Date.now()) / 1000)),
        duration(0, YEAR),
      ],
      'must be a duration such as 10m, or an RFC 3339 time',
    )
    .optional()
    .meta({ description: 'Publishes the key now, and signs with it after this duration or time.' }),
});

export const keyView = z.object({
  keyId: z.string(),
  algorithm: z.enum(SIGNING_ALGORITHMS),
  status: z.enum(['next', 'active', 'retired']),
  signsAccessTokens: z.boolean(),
  source: z.string(),
  provider: z.string(),
  location: z.string().optional(),
  configured: z.boolean(),
  metadata: z.record(z.string(), z.string()).optional(),
  createdAt: z.iso.datetime(),
  activatesAt: z.iso.datetime().optional(),
  activatedAt: z.iso.datetime().optional(),
  rotatesAt: z.iso.datetime().optional(),
  retiredAt: z.iso.datetime().optional(),
  removedAfter: z.iso.datetime().optional(),
});

export const rotated = z.object({
  activeKeyId: z.string(),
  previousKeyId: z.string().nullable().meta({ description: 'Null while the new key waits for its time.' }),
  keys: z.array(keyView),
});

export type Rotation = z.output<typeof rotation>;
export type KeyView = z.output<typeof keyView>;
export type Rotated = z.output<typeof rotated>;

function time(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : new Date(ms).toISOString();
}

export function toKeyViews({ keys, staged, algorithm }: Ring, rotateEvery: Seconds): KeyView[] {
  return keys.map((key) =>
    keyView.parse({
      ...key,
      configured: key.configured ?? false,
      signsAccessTokens: key.status === 'active' && key.algorithm === algorithm,
      createdAt: time(key.createdAt),
      activatesAt: time(staged?.keyId === key.keyId ? staged.at : undefined),
      activatedAt: time(key.activatedAt),
      rotatesAt: time(rotationTime(key, rotateEvery)),
      retiredAt: time(key.retiredAt),
      removedAfter: time(removalTime(key)),
    }),
  );
}

import { z } from 'zod';

/** A share is reported from this part of its size on. */
export const WARNING_LEVEL = 0.75;

const RECENT_MS = 86_400_000;

const share = z.object({
  of: z.enum(['bundle', 'tenant', 'client', 'subject', 'unknown ids']),
  id: z.string().optional(),
  bytes: z.int().meta({ description: 'Before anything is dropped or folded to make it fit.' }),
  limitBytes: z.int(),
});

const fold = z.object({
  category: z.enum(['subject', 'client']),
  revocationId: z.string(),
  revokedAt: z.iso.datetime(),
  reinstatedAt: z.iso.datetime().meta({ description: 'Verifiers refuse its tokens from before this.' }),
  expiresAt: z.iso.datetime().meta({ description: 'When the last of the folded tokens expires.' }),
});

export const usage = z.object({
  measuredAt: z.iso.datetime(),
  bytes: z.int().meta({ description: 'The size of the entries that the next edition holds.' }),
  limitBytes: z.int().meta({ description: 'The largest bundle that a verifier takes.' }),
  nearlyFull: z
    .array(share)
    .meta({ description: 'The 20 fullest of the shares that are three quarters full.' }),
  fullTenants: z.array(z.string()).meta({ description: 'Over their share, with nothing left to fold.' }),
  foldCount: z.int().meta({ description: 'The folds that were made or widened in the last 24 hours.' }),
  folds: z.array(fold).meta({ description: 'The 20 latest of those.' }),
});

export type Share = z.output<typeof share>;
/** One subject or client entry that stands in the bundle for many token entries. */
export type Fold = z.output<typeof fold>;
export type Usage = z.output<typeof usage>;

/** A fold of long-lived tokens may last a year, and a warning that stood as long would hide the next one. */
export function isRecent({ revokedAt, reinstatedAt }: Fold, now: Date): boolean {
  return Math.max(Date.parse(revokedAt), Date.parse(reinstatedAt)) > now.getTime() - RECENT_MS;
}

export function needsAttention({ nearlyFull, foldCount }: Usage): boolean {
  return nearlyFull.length > 0 || foldCount > 0;
}

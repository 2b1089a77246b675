import { z } from 'zod';
import { REVOCATION_CATEGORIES, REVOCATION_REASONS, type RevocationEntry } from '#storage';

/** An entry as the admin API and the bundle show it. */
export const publishedEntry = z.object({
  category: z.enum(REVOCATION_CATEGORIES),
  revocationId: z.string(),
  revokedAt: z.iso.datetime(),
  revokedReason: z.enum(REVOCATION_REASONS),
  revokedReasonDescription: z.string().optional(),
  tokenType: z.string().optional(),
  clientId: z.string().optional(),
  subjectId: z.string().optional(),
  expiresAt: z.iso.datetime().optional(),
  reinstatedAt: z.iso.datetime().optional(),
  metadata: z.record(z.string(), z.string()).optional(),
});

export type PublishedEntry = z.output<typeof publishedEntry>;

export function toPublishedEntry(entry: RevocationEntry): PublishedEntry {
  return {
    category: entry.category,
    revocationId: entry.revocationId,
    revokedAt: entry.revokedAt.toISOString(),
    revokedReason: entry.revokedReason,
    revokedReasonDescription: entry.revokedReasonDescription,
    tokenType: entry.tokenType,
    clientId: entry.clientId,
    subjectId: entry.subjectId,
    expiresAt: entry.expiresAt?.toISOString(),
    reinstatedAt: entry.reinstatedAt?.toISOString(),
    metadata: entry.metadata,
  };
}

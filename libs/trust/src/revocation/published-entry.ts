import { z } from 'zod';
import { REVOCATION_CATEGORIES, REVOCATION_REASONS, type RevocationEntry } from '#platform';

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

/** The fields are in alphabetical order, on which the bundle's canonical text relies. */
export function toPublishedEntry(entry: RevocationEntry): PublishedEntry {
  return {
    category: entry.category,
    clientId: entry.clientId,
    expiresAt: entry.expiresAt?.toISOString(),
    metadata: entry.metadata,
    reinstatedAt: entry.reinstatedAt?.toISOString(),
    revocationId: entry.revocationId,
    revokedAt: entry.revokedAt.toISOString(),
    revokedReason: entry.revokedReason,
    revokedReasonDescription: entry.revokedReasonDescription,
    subjectId: entry.subjectId,
    tokenType: entry.tokenType,
  };
}

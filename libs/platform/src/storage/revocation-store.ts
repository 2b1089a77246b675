import type { Page, PageRequest } from './page.js';
import type { TokenType } from './token-store.js';

export const REVOCATION_CATEGORIES = ['token', 'subject', 'client', 'key'] as const;
export type RevocationCategory = (typeof REVOCATION_CATEGORIES)[number];

export const REVOCATION_REASONS = ['compromised', 'rotation', 'policy', 'lifecycle'] as const;
export type RevocationReason = (typeof REVOCATION_REASONS)[number];

export interface RevocationTarget {
  category: RevocationCategory;
  revocationId: string;
}

/** There is at most one entry for a target. */
export interface RevocationEntry extends RevocationTarget {
  revokedAt: Date;
  revokedReason: RevocationReason;
  revokedReasonDescription?: string;
  metadata?: Record<string, string>;
  tokenType?: TokenType;
  clientId?: string;
  subjectId?: string;
  /** When a revoked token would have expired anyway. */
  expiresAt?: Date;
  /** From this time on, new tokens of the subject or client are good again. */
  reinstatedAt?: Date;
  /** Present until the token records have been brought in line for the last time, which is due then. */
  settleAt?: Date;
  /** Goes up by one with each change. */
  version: number;
}

export interface RevocationStore {
  /** Stores the entries whose target has none, and answers how many those were. */
  insert(entries: RevocationEntry[]): Promise<number>;
  /** Stores the entry if the stored one has the version before its own. */
  replace(entry: RevocationEntry): Promise<boolean>;
  delete(targets: RevocationTarget[]): Promise<void>;
  find(targets: RevocationTarget[]): Promise<RevocationEntry[]>;
  /** By category and id. */
  page(request: PageRequest, category?: RevocationCategory): Promise<Page<RevocationEntry>>;
  /** Entries whose `settleAt` has come. */
  due(now: Date, limit: number): Promise<RevocationEntry[]>;
}

export function targetId({ category, revocationId }: RevocationTarget): string {
  return `${category}:${revocationId}`;
}

/** The ids between which a page lies, both excluded. */
export function targetRange({ after = '' }: PageRequest, category?: RevocationCategory): [string, string] {
  if (!category) return [after, '~'];
  return [after.startsWith(`${category}:`) ? after : `${category}:`, `${category};`];
}

/** A token's entry outlasts it by this much, since a verifier's clock may be behind ours. */
export const EXPIRED_ENTRY_MARGIN_SECONDS = 300;

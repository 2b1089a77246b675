import type { Head } from '#platform';

export const CHECKPOINT_TYPE = 'audit-checkpoint+jwt';

/** What a checkpoint's signature covers. Times other than `iat` are in milliseconds since the epoch. */
export interface Checkpoint {
  iss: string;
  iat: number;
  heads: Head[];
  /** Only in the one that closes an export. */
  export?: {
    version: 1;
    /** Earlier events were pruned, or not asked for. */
    from: number;
    /** When the store's ledger of heads was begun. */
    startedAt: number;
    /** When the heads were read. */
    began: number;
    /** SHA-256 of all the lines before it, each ended by a line feed. */
    digest: string;
  };
}

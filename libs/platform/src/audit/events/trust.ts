import type { Origin } from '../../http/index.js';
import type { RevocationEntry } from '../../storage/index.js';

interface RevocationChange {
  outcome: 'success';
  origin?: Origin;
  /** The operator or plugin that asked for the change. */
  actor?: string;
  /** The revoked client, or the client of the revoked token. */
  clientId?: string;
  /** The revoked subject, or the subject of the revoked token. */
  subjectId?: string;
  details: {
    /** What the entry revokes. */
    category: RevocationEntry['category'];
    /** The id of the token, client or key. A subject's id is in `subjectId` instead. */
    revocationId?: string;
    /** The reason for the revocation. */
    revokedReason: RevocationEntry['revokedReason'];
    /** The description that was given with the revocation. */
    revokedReasonDescription?: string;
  };
}

/** Revocation, bundles and signing keys */
export interface TrustEvents {
  /**
   * A token, subject, client or signing key was [revoked](revocation.md). Every cause writes this event: an operator's
   * request, `/revoke`, a reused refresh token, a sign-out, a new password, a disabled account. A repeat that changes
   * nothing writes no event.
   */
  'revocation.added': RevocationChange;
  /** A revoked subject or client may get new tokens again. Its earlier tokens stay revoked. */
  'revocation.lifted': RevocationChange;
  /**
   * Authority signed a new edition of the [revocation bundle](bundle.md), the list of revocations that verifiers
   * download. Exporting an edition that already exists writes no such event.
   */
  'bundle.issued': {
    outcome: 'success';
    details: {
      /** Identifies the series of editions. It changes when the store is restored from a backup. */
      bundleId: string;
      /** The edition's number in that series. */
      sequence: number;
      /** The key that signed the edition. */
      keyId: string;
      /** The edition's SHA-256 digest. */
      digest: string;
    };
  };
  /**
   * To keep the bundle small, Authority replaced many entries of one subject or client with a single wider entry,
   * called a fold. Verifiers then refuse all tokens that were issued to that subject or client before
   * `details.reinstatedAt`.
   */
  'bundle.folded': {
    outcome: 'success';
    /** The client whose entries were folded. */
    clientId?: string;
    /** The subject whose entries were folded. */
    subjectId?: string;
    details: {
      /** What the fold covers. */
      category: 'subject' | 'client';
      /** Tokens that were issued before this time are refused. */
      reinstatedAt: string;
      /** When the last folded token expires, which ends the fold. */
      expiresAt: string;
    };
  };
  /** Authority deleted from the store the revocation entries and notes that the bundle had been leaving out. */
  'bundle.compacted': {
    outcome: 'success';
    details: {
      /** How many entries were deleted. */
      entries: number;
      /** How many entries lost their notes, which are the description and the metadata. */
      notes: number;
    };
  };
  /** A [signing key](keys.md) was added, activated, retired or removed, by an operator or by the server itself. */
  'key.changed': {
    outcome: 'success';
    origin?: Origin;
    /** The operator who caused the change. */
    actor?: string;
    details: {
      /** One item for each key whose status changed. */
      changes: {
        /** The key's `kid`. */
        keyId: string;
        /** The status before. A new key has none. */
        from?: 'next' | 'active' | 'retired';
        /** The status afterwards. */
        to: 'next' | 'active' | 'retired' | 'removed';
      }[];
    };
  };
}

import { ConfigError } from '../config/index.js';
import type { AuditStore, Linker } from './audit-store.js';
import { Collection } from './collection.js';
import type { GroupCommit, Mark } from './group-commit.js';
import type { Page, PageRequest } from './page.js';
import type { RecordKind, RecordStore } from './record-store.js';
import type { RevocationStore } from './revocation-store.js';
import type { TokenStore } from './token-store.js';

export interface PruneCutoffs {
  /** Records and marks that expired before this go. */
  records: Date;
  /** Tokens that were never revoked, and expired before this, go. */
  expiredTokens: Date;
  /** Revoked tokens that expired before this go. */
  revokedTokens: Date;
  /** Revocation entries of tokens that expired before this go. */
  revocations: Date;
  /** Audit events older than this go. */
  audit: Date;
}

/** Every method rejects with `StoreUnavailableError` when the database fails. */
export abstract class Store {
  abstract readonly driver: 'sqlite' | 'mongodb';
  abstract readonly tokens: TokenStore;
  abstract readonly revocations: RevocationStore;
  abstract readonly audit: AuditStore;
  abstract readonly records: RecordStore;
  protected abstract readonly commits: GroupCommit;

  /** Of all who claim an id before it expires, on any replica, one gets true. Claims share commits with tokens. */
  async claim(id: string, expiresAt: Date): Promise<boolean> {
    const mark: Mark = { id, expiresAt };
    await this.commits.add({ marks: [mark] });
    return mark.won === true;
  }

  /** Resolves when every token and event added so far has been written, or has failed. */
  idle(): Promise<void> {
    return this.commits.idle();
  }

  linkEventsWith(linker: Linker): void {
    this.commits.linker = linker;
  }

  collection<T>(kind: RecordKind): Collection<T> {
    return new Collection(this.records, kind);
  }

  /** The claims that have not been pruned, by id. */
  abstract marks(request: PageRequest): Promise<Page<Mark>>;
  /** From now on, reads see the store as it is at this moment, if the database can do that. No write may follow. */
  abstract freeze(): Promise<void>;

  /** Deletes up to `limit` rows from each table, and answers how many went in all. */
  abstract prune(cutoffs: PruneCutoffs, limit: number): Promise<number>;
  abstract ping(): Promise<void>;
  /** Finishes the writes that are waiting, then closes. */
  abstract close(): Promise<void>;
}

/** The migrations that a store at this schema version still needs, each with the version that it leads to. */
export function pendingMigrations<T>(migrations: T[], stored: number): { migration: T; version: number }[] {
  if (stored > migrations.length) {
    throw new ConfigError(
      `The store has schema version ${stored}, and this release knows only up to ${migrations.length}. Run a newer release.`,
    );
  }
  return migrations.map((migration, index) => ({ migration, version: index + 1 })).slice(stored);
}

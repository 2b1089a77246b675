import { GroupCommit, type Mark } from '../group-commit.js';
import { orderedIdFloor } from '../ordered-id.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import { RECORD_KINDS } from '../record-store.js';
import { Store, type PruneCutoffs } from '../store.js';
import { SqliteAudit, writeEvents } from './audit.js';
import { Database, type SqlValue } from './database.js';
import { migrate } from './migrations.js';
import { SqliteRecords } from './records.js';
import { SqliteRevocations } from './revocations.js';
import { SqliteTokens, writeTokens } from './tokens.js';

const CLAIM = `INSERT INTO authority_marks VALUES (?, ?)
               ON CONFLICT DO UPDATE SET expiresAt = excluded.expiresAt WHERE expiresAt <= ?`;

/** It is larger than the room that a failed commit leaves in the journal, and leaves no row behind. */
const TRIAL_WRITE = `INSERT INTO authority_meta VALUES ('trial-write', hex(zeroblob(256 * 1024)), '', 0);
                     DELETE FROM authority_meta WHERE id = 'trial-write'`;

export class SqliteStore extends Store {
  readonly driver = 'sqlite';
  readonly tokens: SqliteTokens;
  readonly revocations: SqliteRevocations;
  readonly audit: SqliteAudit;
  readonly records: SqliteRecords;
  protected readonly commits: GroupCommit;

  static async open(path: string): Promise<SqliteStore> {
    const database = new Database(path);
    try {
      // FULL syncs the journal at every commit: what was answered survives a power cut.
      await database.attempt(() => database.script('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL'));
      await migrate(database);
    } catch (error) {
      database.close();
      throw error;
    }
    return new SqliteStore(database);
  }

  private constructor(private readonly database: Database) {
    super();
    this.commits = new GroupCommit(({ tokens, events, marks, changes }) =>
      database.transaction(() => {
        writeTokens(database, tokens);
        writeEvents(database, events);
        for (const change of changes) change();
        for (const mark of marks)
          mark.won = database.run(CLAIM, [mark.id, mark.expiresAt.getTime(), Date.now()]) === 1;
      }),
    );
    this.tokens = new SqliteTokens(database, this.commits);
    this.revocations = new SqliteRevocations(database);
    this.audit = new SqliteAudit(database, this.commits);
    this.records = new SqliteRecords(database);
  }

  marks(request: PageRequest): Promise<Page<Mark>> {
    return this.database.attempt(() => {
      const rows = this.database.all('SELECT * FROM authority_marks WHERE id > ? ORDER BY id LIMIT ?', [
        request.after ?? '',
        request.limit + 1,
      ]);
      return toPage(
        rows.map(({ id, expiresAt }) => ({ id: String(id), expiresAt: new Date(Number(expiresAt)) })),
        request,
        ({ id }) => id,
      );
    });
  }

  freeze(): Promise<void> {
    return this.database.attempt(() => this.database.script('BEGIN; SELECT count(*) FROM authority_meta'));
  }

  prune(cutoffs: PruneCutoffs, limit: number): Promise<number> {
    const remove = (table: string, key: string, condition: string, cutoff: SqlValue): number =>
      this.database.run(
        `DELETE FROM authority_${table} WHERE ${key} IN (SELECT ${key} FROM authority_${table} WHERE ${condition} LIMIT ?)`,
        [cutoff, limit],
      );
    return this.database.transaction(() =>
      [
        remove('tokens', 'tokenId', "status = 'valid' AND expiresAt < ?", cutoffs.expiredTokens.getTime()),
        remove('tokens', 'tokenId', "status = 'revoked' AND expiresAt < ?", cutoffs.revokedTokens.getTime()),
        remove('revocations', 'id', 'expiresAt < ?', cutoffs.revocations.getTime()),
        remove('audit', 'eventId', 'eventId < ?', orderedIdFloor(cutoffs.audit)),
        ...[...RECORD_KINDS, 'marks'].map((kind) =>
          remove(kind, 'id', 'expiresAt < ?', cutoffs.records.getTime()),
        ),
      ].reduce((sum, count) => sum + count),
    );
  }

  /**
   * Takes the write lock: a store that can only be read issues no token. A full disk still grants the lock, so
   * after a failure it also writes. It does not always, since anyone may ask.
   */
  async ping(): Promise<void> {
    await this.database.transaction(() => {
      if (this.database.hasFailed) this.database.script(TRIAL_WRITE);
    });
    this.database.hasFailed = false;
  }

  async close(): Promise<void> {
    await this.commits.idle();
    // Moves the journal into the main file, so that a copy of that one file is whole. The journal stays if this fails.
    await this.database
      .attempt(() => this.database.script('PRAGMA wal_checkpoint(TRUNCATE)'))
      .catch(() => undefined);
    this.database.close();
  }
}

import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DatabaseSync, type DatabaseSyncInstance, type StatementSyncInstance } from '@photostructure/sqlite';
import { ConfigError, messageOf } from '../../config/index.js';
import { StoreUnavailableError } from '../errors.js';

export type SqlValue = string | number | null;
export type Row = Record<string, SqlValue>;

/** Of tokens and events, which are UUIDs. */
export const AFTER_ALL_IDS = '~';

const LOCK_WAIT_MS = 3000;

/** One connection, with its prepared statements. */
export class Database {
  /** Set by any failure but a lock, such as a full disk. Whoever sees a write succeed again may clear it. */
  hasFailed = false;
  private readonly connection: DatabaseSyncInstance;
  private readonly statements = new Map<string, StatementSyncInstance>();

  constructor(path: string) {
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      // SQLite gives its journal files the mode of this one. Closing a descriptor drops the process's locks on
      // the file, so a file that exists is left alone.
      createIfMissing(path);
      this.connection = new DatabaseSync(path);
    } catch (error) {
      throw new StoreUnavailableError(`cannot open ${path}: ${messageOf(error)}`);
    }
  }

  /**
   * Runs synchronous database work. While another process holds the lock it tries again from a timer:
   * SQLite's own busy handler would stop the event loop, and with it every other request.
   */
  async attempt<T>(work: () => T): Promise<T> {
    let deadline: number | undefined;
    for (;;) {
      try {
        return work();
      } catch (error) {
        if (error instanceof ConfigError) throw error;
        deadline ??= Date.now() + LOCK_WAIT_MS;
        const locked = messageOf(error).includes('database is locked');
        this.hasFailed ||= !locked;
        if (!locked || Date.now() > deadline) throw new StoreUnavailableError(error);
      }
      await sleep(1 + Math.random() * 4);
    }
  }

  transaction<T>(work: () => T): Promise<T> {
    return this.attempt(() => {
      this.run('BEGIN IMMEDIATE');
      try {
        const result = work();
        this.run('COMMIT');
        return result;
      } finally {
        if (this.connection.isTransaction) this.run('ROLLBACK');
      }
    });
  }

  /** Answers the number of rows changed. */
  run(sql: string, values: SqlValue[] = []): number {
    return this.prepare(sql).run(...values).changes;
  }

  all(sql: string, values: SqlValue[] = []): Row[] {
    return this.prepare(sql).all(...values) as Row[];
  }

  script(sql: string): void {
    this.connection.exec(sql);
  }

  close(): void {
    if (this.connection.isOpen) this.connection.close();
  }

  private prepare(sql: string): StatementSyncInstance {
    let statement = this.statements.get(sql);
    if (!statement) this.statements.set(sql, (statement = this.connection.prepare(sql)));
    return statement;
  }
}

function createIfMissing(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

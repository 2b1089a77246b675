import { toPage, type Page, type PageRequest } from '../page.js';
import {
  targetId,
  targetRange,
  type RevocationCategory,
  type RevocationEntry,
  type RevocationStore,
  type RevocationTarget,
} from '../revocation-store.js';
import { Columns } from './columns.js';
import type { Database, SqlValue } from './database.js';

const columns = new Columns<RevocationEntry>({
  category: 'plain',
  revocationId: 'plain',
  revokedAt: 'date',
  revokedReason: 'plain',
  revokedReasonDescription: 'plain',
  metadata: 'json',
  tokenType: 'plain',
  clientId: 'plain',
  subjectId: 'plain',
  expiresAt: 'date',
  reinstatedAt: 'date',
  settleAt: 'date',
  version: 'plain',
});

export class SqliteRevocations implements RevocationStore {
  constructor(private readonly database: Database) {}

  insert(entries: RevocationEntry[]): Promise<number> {
    const sql = `INSERT INTO authority_revocations (id, ${columns.names}) VALUES (?, ${columns.placeholders})
                 ON CONFLICT DO NOTHING`;
    return this.database.transaction(() =>
      entries.reduce(
        (sum, entry) => sum + this.database.run(sql, [targetId(entry), ...columns.values(entry)]),
        0,
      ),
    );
  }

  replace(entry: RevocationEntry): Promise<boolean> {
    const sql = `UPDATE authority_revocations SET (${columns.names}) = (${columns.placeholders})
                 WHERE id = ? AND version = ?`;
    const values = [...columns.values(entry), targetId(entry), entry.version - 1];
    return this.database.attempt(() => this.database.run(sql, values) === 1);
  }

  async delete(targets: RevocationTarget[]): Promise<void> {
    const sql = 'DELETE FROM authority_revocations WHERE id IN (SELECT value FROM json_each(?))';
    await this.database.attempt(() => this.database.run(sql, [JSON.stringify(targets.map(targetId))]));
  }

  find(targets: RevocationTarget[]): Promise<RevocationEntry[]> {
    return this.select('id IN (SELECT value FROM json_each(?))', [JSON.stringify(targets.map(targetId))]);
  }

  async page(request: PageRequest, category?: RevocationCategory): Promise<Page<RevocationEntry>> {
    const values = [...targetRange(request, category), request.limit + 1];
    return toPage(await this.select('id > ? AND id < ? ORDER BY id LIMIT ?', values), request, targetId);
  }

  due(now: Date, limit: number): Promise<RevocationEntry[]> {
    return this.select('settleAt <= ? LIMIT ?', [now.getTime(), limit]);
  }

  private select(condition: string, values: SqlValue[]): Promise<RevocationEntry[]> {
    const sql = `SELECT ${columns.packed} FROM authority_revocations WHERE ${condition}`;
    return this.database.attempt(() => this.database.all(sql, values).map((row) => columns.unpack(row)));
  }
}

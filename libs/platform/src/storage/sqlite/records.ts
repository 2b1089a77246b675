import { toPage, type Page } from '../page.js';
import type { RecordKind, RecordRange, RecordRow, RecordStore } from '../record-store.js';
import { Columns } from './columns.js';
import type { Database, SqlValue } from './database.js';

const columns = new Columns<RecordRow>({ id: 'plain', value: 'plain', version: 'plain', expiresAt: 'date' });
const LIVE = '(expiresAt IS NULL OR expiresAt > ?)';
const SET_ALL = `SET (${columns.names}) = (${columns.placeholders})`;

/** The binding cuts text at a NUL. This escape keeps the order and the prefixes of ids. */
function escapeId(id: string): string {
  return id.replaceAll('\x01', '\x01\x02').replaceAll('\0', '\x01\x01');
}

function unescapeId(id: string): string {
  return id.replaceAll('\x01\x01', '\0').replaceAll('\x01\x02', '\x01');
}

function valuesOf(row: RecordRow): SqlValue[] {
  return columns.values({ ...row, id: escapeId(row.id) });
}

export class SqliteRecords implements RecordStore {
  constructor(private readonly database: Database) {}

  find(kind: RecordKind, ids: string[], now: Date): Promise<RecordRow[]> {
    return this.select(
      kind,
      'id IN (SELECT value FROM json_each(?))',
      [JSON.stringify(ids.map(escapeId))],
      now,
    );
  }

  insert(kind: RecordKind, row: RecordRow, now: Date): Promise<boolean> {
    const sql = `INSERT INTO authority_${kind} (${columns.names}) VALUES (${columns.placeholders})
                 ON CONFLICT DO UPDATE ${SET_ALL} WHERE expiresAt <= ?`;
    return this.change(sql, [...valuesOf(row), ...valuesOf(row), now.getTime()]);
  }

  replace(kind: RecordKind, row: RecordRow, expectedVersion: string, now: Date): Promise<boolean> {
    const sql = `UPDATE authority_${kind} ${SET_ALL} WHERE id = ? AND version = ? AND ${LIVE}`;
    return this.change(sql, [...valuesOf(row), escapeId(row.id), expectedVersion, now.getTime()]);
  }

  delete(kind: RecordKind, id: string, expectedVersion: string | undefined, now: Date): Promise<boolean> {
    const sql = `DELETE FROM authority_${kind} WHERE id = ? AND version = coalesce(?, version) AND ${LIVE}`;
    return this.change(sql, [escapeId(id), expectedVersion ?? null, now.getTime()]);
  }

  async page(kind: RecordKind, range: RecordRange, now: Date): Promise<Page<RecordRow>> {
    const [from = '', to, after = null] = [range.from, range.to, range.after].map((id) => id && escapeId(id));
    const upper = to === undefined ? [] : [to];
    const condition = `id >= max(?, ?) AND id IS NOT ? ${upper.length ? 'AND id < ?' : ''} ORDER BY id LIMIT ?`;
    const rows = await this.select(
      kind,
      condition,
      [from, after ?? '', after, ...upper, range.limit + 1],
      now,
    );
    return toPage(rows, range, (row) => row.id);
  }

  private select(kind: RecordKind, condition: string, values: SqlValue[], now: Date): Promise<RecordRow[]> {
    const sql = `SELECT * FROM authority_${kind} WHERE ${LIVE} AND ${condition}`;
    return this.database.attempt(() =>
      this.database
        .all(sql, [now.getTime(), ...values])
        .map((row) => columns.parse({ ...row, id: unescapeId(String(row.id)) })),
    );
  }

  private change(sql: string, values: SqlValue[]): Promise<boolean> {
    return this.database.attempt(() => this.database.run(sql, values) === 1);
  }
}

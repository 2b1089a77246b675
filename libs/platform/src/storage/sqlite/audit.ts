import type { AuditRecord, AuditStore } from '../audit-store.js';
import type { GroupCommit } from '../group-commit.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import { Columns } from './columns.js';
import { AFTER_ALL_IDS, type Database } from './database.js';

const columns = new Columns<AuditRecord>({ eventId: 'plain', event: 'plain' });
const INSERT = `INSERT INTO authority_audit (${columns.names}) VALUES (${columns.placeholders}) ON CONFLICT DO NOTHING`;

export function writeEvents(database: Database, events: AuditRecord[]): void {
  for (const event of events) database.run(INSERT, columns.values(event));
}

export class SqliteAudit implements AuditStore {
  constructor(
    private readonly database: Database,
    private readonly commits: GroupCommit,
  ) {}

  append(record: AuditRecord): Promise<void> {
    return this.commits.add({ events: [record] });
  }

  page(request: PageRequest, order?: 'oldest'): Promise<Page<AuditRecord>> {
    const sql = `SELECT * FROM authority_audit WHERE eventId ${order ? '> ? ORDER BY eventId' : '< ? ORDER BY eventId DESC'} LIMIT ?`;
    return this.database.attempt(() => {
      const rows = this.database.all(sql, [request.after ?? (order ? '' : AFTER_ALL_IDS), request.limit + 1]);
      return toPage(
        rows.map((row) => columns.parse(row)),
        request,
        (record) => record.eventId,
      );
    });
  }
}

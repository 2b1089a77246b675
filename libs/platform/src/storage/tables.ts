import type { AuditRecord } from './audit-store.js';
import type { Mark } from './group-commit.js';
import type { Page, PageRequest } from './page.js';
import { RECORD_KINDS, type RecordKind, type RecordRow } from './record-store.js';
import type { RevocationEntry } from './revocation-store.js';
import type { Store } from './store.js';
import type { TokenRecord } from './token-store.js';

/** A table's rows in a form that is the same for every driver. Its times are the fields whose names end in `At`. */
export interface Table {
  page(request: PageRequest): Promise<Page<object>>;
  /** A row whose id is taken is left as it is. */
  insert(rows: object[]): Promise<unknown>;
}

/**
 * Every table, in an order in which a store that is in use can be copied: what the audit ledger in `meta` names is in
 * the trail after it, a token's revocation and its key come after the token, and a fold in `bundles` comes after the
 * entries that it lets go.
 */
export function tablesOf(store: Store): Map<string, Table> {
  const records = (kind: RecordKind): [string, Table] => [
    kind,
    {
      page: (request) => store.records.page(kind, { ...request, from: '' }, new Date()),
      insert: (rows: RecordRow[]) =>
        Promise.all(rows.map((row) => store.records.insert(kind, row, new Date()))),
    },
  ];
  return new Map<string, Table>([
    records('meta'),
    [
      'tokens',
      {
        page: (request) => store.tokens.page({}, request, new Date()),
        insert: (rows: TokenRecord[]) => store.tokens.insert(rows),
      },
    ],
    [
      'audit',
      {
        page: (request) => store.audit.page(request, 'oldest'),
        insert: (rows: AuditRecord[]) => Promise.all(rows.map((row) => store.audit.append(row))),
      },
    ],
    [
      'marks',
      {
        page: (request) => store.marks(request),
        insert: (rows: Mark[]) => Promise.all(rows.map(({ id, expiresAt }) => store.claim(id, expiresAt))),
      },
    ],
    ...RECORD_KINDS.filter((kind) => !['meta', 'bundles', 'keys'].includes(kind)).map(records),
    [
      'revocations',
      {
        page: (request) => store.revocations.page(request),
        insert: (rows: RevocationEntry[]) => store.revocations.insert(rows),
      },
    ],
    records('bundles'),
    records('keys'),
  ]);
}

import type { Page, PageRequest } from './page.js';

export interface AuditRecord {
  /** An ordered id, which also gives the event's age. */
  eventId: string;
  /** The event as JSON text. */
  event: string;
}

export interface AuditStore {
  /** Resolves once the event is durable. It shares a commit with tokens inserted at the same time. */
  append(record: AuditRecord): Promise<void>;
  /** Newest first. */
  page(request: PageRequest): Promise<Page<AuditRecord>>;
}

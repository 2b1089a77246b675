import type { Page, PageRequest } from './page.js';

export interface AuditRecord {
  /** An ordered id, which also gives the event's age. */
  eventId: string;
  /** The event as JSON text. */
  event: string;
}

/** Sees each commit's events, in order, just before they are written, and may change their text. */
export interface Linker {
  link(events: AuditRecord[]): void;
  /** If not, any of them may be stored all the same. */
  settle(committed: boolean): void;
}

export interface AuditStore {
  /** Resolves once the event is durable. It shares a commit with tokens inserted at the same time. */
  append(record: AuditRecord): Promise<void>;
  /** Newest first, unless told otherwise. `after` may be any text that sorts among the ids. */
  page(request: PageRequest, order?: 'oldest'): Promise<Page<AuditRecord>>;
}

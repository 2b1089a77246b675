import type { AuditRecord, AuditStore } from '../audit-store.js';
import type { GroupCommit } from '../group-commit.js';
import { toPage, type Page, type PageRequest } from '../page.js';
import { attempt } from './attempt.js';
import type { Models } from './models.js';

export class MongoAudit implements AuditStore {
  constructor(
    private readonly model: Models['audit'],
    private readonly commits: GroupCommit,
  ) {}

  append(record: AuditRecord): Promise<void> {
    return this.commits.add({ events: [record] });
  }

  async page(request: PageRequest, order?: 'oldest'): Promise<Page<AuditRecord>> {
    const query = request.after === undefined ? {} : { _id: { [order ? '$gt' : '$lt']: request.after } };
    const found = await attempt(() =>
      this.model
        .find(query)
        .sort({ _id: order ? 1 : -1 })
        .limit(request.limit + 1)
        .lean(),
    );
    const records = found.map(({ _id, event }) => ({ eventId: _id, event }));
    return toPage(records, request, (record) => record.eventId);
  }
}

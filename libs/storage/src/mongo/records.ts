import { toPage, type Page } from '../page.js';
import type { RecordKind, RecordRange, RecordRow, RecordStore } from '../record-store.js';
import { attempt, insertAbsent } from './attempt.js';
import type { Models } from './models.js';

function live(now: Date): object {
  return { expiresAt: { $not: { $lte: now } } };
}

export class MongoRecords implements RecordStore {
  constructor(private readonly models: Models['records']) {}

  find(kind: RecordKind, ids: string[], now: Date): Promise<RecordRow[]> {
    return this.select(kind, { $in: ids }, ids.length, now);
  }

  async insert(kind: RecordKind, { id, ...fields }: RecordRow, now: Date): Promise<boolean> {
    const model = this.models[kind];
    const insert = async (): Promise<boolean> =>
      (await insertAbsent(model, [{ _id: id, ...fields }])).length === 0;
    if (await insert()) return true;
    // The row in the way may have expired. Whoever removes it, the second insert has one winner.
    await attempt(() => model.deleteOne({ _id: id, expiresAt: { $lte: now } }));
    return insert();
  }

  async replace(
    kind: RecordKind,
    { id, ...fields }: RecordRow,
    version: string,
    now: Date,
  ): Promise<boolean> {
    const { matchedCount } = await attempt(() =>
      this.models[kind].replaceOne({ _id: id, version, ...live(now) }, fields),
    );
    return matchedCount === 1;
  }

  async delete(kind: RecordKind, id: string, version: string | undefined, now: Date): Promise<boolean> {
    const query = { _id: id, ...(version !== undefined && { version }), ...live(now) };
    return (await attempt(() => this.models[kind].deleteOne(query))).deletedCount === 1;
  }

  async page(kind: RecordKind, range: RecordRange, now: Date): Promise<Page<RecordRow>> {
    const { from, to, after, limit } = range;
    const ids = {
      $gte: from,
      ...(to !== undefined && { $lt: to }),
      ...(after !== undefined && { $gt: after }),
    };
    return toPage(await this.select(kind, ids, limit + 1, now), range, (row) => row.id);
  }

  private async select(kind: RecordKind, ids: object, limit: number, now: Date): Promise<RecordRow[]> {
    const options = { sort: { _id: 1 }, limit, hint: '_id_' };
    const found = await attempt(() => this.models[kind].find({ _id: ids, ...live(now) }, {}, options).lean());
    return found.map(({ _id, value, version, expiresAt }) => ({ id: _id, value, version, expiresAt }));
  }
}

import { toPage, type Page } from '../page.js';
import type { RecordKind, RecordRange, RecordRow, RecordStore } from '../record-store.js';
import { attempt, insertAbsent } from './attempt.js';
import { BatchedReads } from './batched-reads.js';
import type { Models, Stored } from './models.js';

function live(now: Date): object {
  return { expiresAt: { $not: { $lte: now } } };
}

function toRow({ _id, value, version, expiresAt }: Stored<Omit<RecordRow, 'id'>>): RecordRow {
  return { id: _id, value, version, expiresAt };
}

export class MongoRecords implements RecordStore {
  private readonly reads: Partial<Record<RecordKind, BatchedReads<Stored<Omit<RecordRow, 'id'>>>>> = {};

  constructor(private readonly models: Models['records']) {}

  async find(kind: RecordKind, ids: string[], now: Date): Promise<RecordRow[]> {
    const found = await (this.reads[kind] ??= new BatchedReads(this.models[kind])).find(ids);
    return found.filter(({ expiresAt }) => !expiresAt || expiresAt > now).map(toRow);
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
    return found.map(toRow);
  }
}

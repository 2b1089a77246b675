import { setImmediate as endOfTurn } from 'node:timers/promises';
import type { Model } from 'mongoose';
import { attempt, collectionOf } from './attempt.js';

const MAX_BATCH = 1000;

/** Lets the requests of one turn of the event loop share a query by id. Each is sent after all its askers have asked. */
export class BatchedReads<T extends { _id: string }> {
  private open?: { ids: Set<string>; found: Promise<Map<string, T>> };

  constructor(private readonly model: Model<T>) {}

  async find(ids: string[]): Promise<T[]> {
    if (ids.length === 0) return [];
    if (!this.open || this.open.ids.size >= MAX_BATCH) {
      const wanted = new Set<string>();
      this.open = { ids: wanted, found: endOfTurn().then(() => this.query(wanted)) };
    }
    for (const id of ids) this.open.ids.add(id);
    const found = await this.open.found;
    return [...new Set(ids)].flatMap((id) => found.get(id) ?? []);
  }

  private async query(ids: Set<string>): Promise<Map<string, T>> {
    if (this.open?.ids === ids) this.open = undefined;
    const documents = await attempt(() =>
      collectionOf(this.model)
        .find<T>({ _id: { $in: [...ids] } }, { batchSize: ids.size + 1 })
        .toArray(),
    );
    return new Map(documents.map((document) => [document._id, document]));
  }
}

export function withoutId<T extends { _id: string }>({ _id, ...fields }: T): Omit<T, '_id'> {
  return fields;
}

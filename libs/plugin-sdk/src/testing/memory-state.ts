import { randomUUID } from 'node:crypto';
import type { Page, PageRequest, StateCollection, StateEntry } from '../context.js';

/** A state collection that needs no server. */
export class MemoryState<T> implements StateCollection<T> {
  private readonly rows = new Map<string, { json: string; version: string; expiresAt?: Date }>();

  get(id: string): Promise<StateEntry<T> | undefined> {
    return Promise.resolve(this.live(id));
  }

  insert(id: string, value: T, expiresAt?: Date): Promise<boolean> {
    return this.replace(id, undefined, value, expiresAt);
  }

  replace(id: string, version: string | undefined, value: T, expiresAt?: Date): Promise<boolean> {
    const matches = this.live(id)?.version === version;
    if (matches) this.rows.set(id, { json: JSON.stringify(value), version: randomUUID(), expiresAt });
    return Promise.resolve(matches);
  }

  delete(id: string, version?: string): Promise<boolean> {
    const current = this.live(id)?.version;
    return Promise.resolve(current !== undefined && current === (version ?? current) && this.rows.delete(id));
  }

  page({ limit, after }: PageRequest, prefix = ''): Promise<Page<StateEntry<T>>> {
    const ids = [...this.rows.keys()].filter(
      (id) => id.startsWith(prefix) && (after === undefined || id > after),
    );
    const entries = ids.sort().flatMap((id) => this.live(id) ?? []);
    const items = entries.slice(0, limit);
    return Promise.resolve({ items, next: entries.length > limit ? items.at(-1)?.id : undefined });
  }

  private live(id: string): StateEntry<T> | undefined {
    const row = this.rows.get(id);
    if (!row || (row.expiresAt && row.expiresAt <= new Date())) return undefined;
    return { id, value: JSON.parse(row.json) as T, version: row.version };
  }
}

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreUnavailableError } from './errors.js';
import { allPages, type Page, type PageRequest } from './page.js';
import type { RecordKind, RecordRow, RecordStore } from './record-store.js';

export interface Versioned<T> {
  id: string;
  value: T;
  version: string;
}

const MAX_ATTEMPTS = 100;

/** Repeats a compare-and-set until it answers something, backing off so that rivals get through. */
export async function retryOnConflict<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  for (let tries = 0; tries < MAX_ATTEMPTS; tries++) {
    const result = await attempt();
    if (result !== undefined) return result;
    await sleep(Math.random() * Math.min(2 ** tries, 50));
  }
  throw new StoreUnavailableError('too many changes to one record at once');
}

/** The first string that sorts after every string with this prefix. */
function endOfPrefix(prefix: string): string | undefined {
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0);
  while (points.at(-1) === 0x10ffff) points.pop();
  const last = points.pop();
  return last === undefined
    ? undefined
    : String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1);
}

/** Versioned JSON values of one kind. */
export class Collection<T> {
  constructor(
    private readonly records: RecordStore,
    private readonly kind: RecordKind,
  ) {}

  async get(id: string): Promise<Versioned<T> | undefined> {
    return (await this.getMany([id]))[0];
  }

  async getMany(ids: string[]): Promise<Versioned<T>[]> {
    return (await this.records.find(this.kind, ids, new Date())).map((row) => this.parse(row));
  }

  /** Answers false if the id is taken. */
  insert(id: string, value: T, expiresAt?: Date): Promise<boolean> {
    return this.records.insert(this.kind, this.toRow(id, value, expiresAt), new Date());
  }

  /** Answers false if the record is gone, or has changed since it had this version. */
  replace(id: string, version: string, value: T, expiresAt?: Date): Promise<boolean> {
    return this.records.replace(this.kind, this.toRow(id, value, expiresAt), version, new Date());
  }

  delete(id: string, version?: string): Promise<boolean> {
    return this.records.delete(this.kind, id, version, new Date());
  }

  async page(request: PageRequest, prefix = ''): Promise<Page<Versioned<T>>> {
    const range = { ...request, from: prefix, to: endOfPrefix(prefix) };
    const page = await this.records.page(this.kind, range, new Date());
    return { ...page, items: page.items.map((row) => this.parse(row)) };
  }

  /** Every record whose id has this prefix. */
  async *all(prefix = ''): AsyncGenerator<Versioned<T>> {
    for await (const page of allPages((request) => this.page(request, prefix), 500)) yield* page;
  }

  /** Removes a record and answers its value, to one caller only. */
  async take(id: string): Promise<T | undefined> {
    const found = await this.get(id);
    return found && (await this.delete(id, found.version)) ? found.value : undefined;
  }

  /**
   * Applies `change` to the current value, if there is one, without losing a concurrent change.
   * `change` may run more than once. Nothing is written if it returns the value that it was given.
   */
  async update(
    id: string,
    change: (current: T | undefined) => T | Promise<T>,
    expiryOf?: (next: T) => Date | undefined,
  ): Promise<T> {
    const { value } = await retryOnConflict(async () => {
      const current = await this.get(id);
      const next = await change(current?.value);
      if (current && next === current.value) return { value: next };
      const expiresAt = expiryOf?.(next);
      const stored = await (current
        ? this.replace(id, current.version, next, expiresAt)
        : this.insert(id, next, expiresAt));
      return stored ? { value: next } : undefined;
    });
    return value;
  }

  private toRow(id: string, value: T, expiresAt: Date | undefined): RecordRow {
    return { id, value: JSON.stringify(value), version: randomUUID(), expiresAt };
  }

  private parse({ id, value, version }: RecordRow): Versioned<T> {
    return { id, value: JSON.parse(value) as T, version };
  }
}

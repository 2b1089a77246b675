import type { Row, SqlValue } from './database.js';

type ColumnType = 'plain' | 'date' | 'json';

function encode(value: unknown, type: ColumnType): SqlValue {
  if (value === undefined) return null;
  if (type === 'date') return (value as Date).getTime();
  return type === 'json' ? JSON.stringify(value) : (value as SqlValue);
}

function decode(value: string | number, type: ColumnType): unknown {
  if (type === 'date') return new Date(value);
  return type === 'json' ? JSON.parse(String(value)) : value;
}

/** Maps an object's fields to columns of the same names. An absent field is NULL; a time is in milliseconds. */
export class Columns<T extends object> {
  /** For an INSERT: `a, b` and `?, ?`. */
  readonly names: string;
  readonly placeholders: string;
  /** For a SELECT of many rows: the driver hands over one text faster than a dozen values. */
  readonly packed: string;
  private readonly entries: [keyof T & string, ColumnType][];

  constructor(types: Record<keyof T, ColumnType>) {
    this.entries = Object.entries(types) as [keyof T & string, ColumnType][];
    this.names = this.entries.map(([name]) => name).join(', ');
    this.placeholders = this.entries.map(() => '?').join(', ');
    this.packed = `json_array(${this.names}) AS packed`;
  }

  values(item: T): SqlValue[] {
    return this.entries.map(([name, type]) => encode(item[name], type));
  }

  /** One `column = ?` for each field that is set. */
  equalities(fields: Partial<T>): { terms: string[]; values: SqlValue[] } {
    const set = this.entries.filter(([name]) => fields[name] !== undefined);
    return {
      terms: set.map(([name]) => `${name} = ?`),
      values: set.map(([name, type]) => encode(fields[name], type)),
    };
  }

  parse(row: Row): T {
    return this.build((name) => row[name]);
  }

  unpack({ packed }: Row): T {
    const values = JSON.parse(String(packed)) as SqlValue[];
    return this.build((_, index) => values[index]);
  }

  private build(valueOf: (name: string, index: number) => SqlValue | undefined): T {
    const item: Record<string, unknown> = {};
    this.entries.forEach(([name, type], index) => {
      const value = valueOf(name, index) ?? null;
      if (value !== null) item[name] = decode(value, type);
    });
    return item as T;
  }
}

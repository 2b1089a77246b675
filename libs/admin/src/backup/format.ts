// A backup is gzipped JSON Lines: a header, then rows by the page, then a trailer over all the bytes before it.
import type { Sealed, SecretBox } from '#platform';

export const FORMAT = 'authority-backup';
export const VERSION = 1;

export interface Header {
  format: typeof FORMAT;
  version: number;
  issuer: string;
  createdAt: string;
  /** The store's data key, under each master key that was good. */
  dataKey: Sealed[];
}

export interface Rows {
  table: string;
  rows: Record<string, unknown>[];
}

export interface Trailer {
  sha256: string;
  /** Without it, whoever could edit the file could add an administrator, and mend the checksum. */
  mac: string;
}

export interface Summary {
  issuer: string;
  createdAt: string;
  /** By table. */
  rows: Record<string, number>;
  sha256: string;
}

export function macOf(box: SecretBox, sha256: string): string {
  return box.digest('backup', sha256);
}

export function withDates(row: Record<string, unknown>): object {
  return Object.fromEntries(
    Object.entries(row).map(([name, value]) => [
      name,
      name.endsWith('At') ? new Date(value as string) : value,
    ]),
  );
}

import canonicalize from 'canonicalize';
import { toPublishedEntry } from '#revocation';
import type { RevocationEntry } from '#storage';

export interface Envelope {
  issuer: string;
  bundleId: string;
  sequence: number;
  issuedAt: string;
}

export interface Line {
  /** No category is the start of another, so this sorts by category and then by id. */
  order: string;
  text: string;
}

export function toLine(entry: RevocationEntry): Line {
  const published = toPublishedEntry(entry);
  // With its keys in order, JSON.stringify gives the canonical text several times faster. Metadata has any keys.
  const text = entry.metadata ? (canonicalize(published) ?? '') : JSON.stringify(published);
  return { order: `${entry.category}:${entry.revocationId}`, text };
}

/** By UTF-16 code unit, which is not the stores' order. A target has one entry, so there are no ties. */
export function joinLines(lines: Line[]): string {
  return lines
    .toSorted((a, b) => (a.order < b.order ? -1 : 1))
    .map(({ text }) => text)
    .join(',');
}

/** RFC 8785 text, around entries that are already in that form. */
export function bundleText(envelope: Envelope, entries: string): string {
  const empty = canonicalize({ ...envelope, schemaVersion: 1, revocations: [] }) ?? '';
  const at = empty.lastIndexOf('[]') + 1;
  return empty.slice(0, at) + entries + empty.slice(at);
}

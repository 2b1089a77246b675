import { setImmediate as yieldToRequests } from 'node:timers/promises';
import canonicalize from 'canonicalize';
import type { RevocationEntry } from '#platform';
import { toPublishedEntry, type PublishedEntry } from '../revocation/index.js';

export interface Envelope {
  issuer: string;
  bundleId: string;
  sequence: number;
  issuedAt: string;
}

const PAGE_SIZE = 2000;

function textOf(entry: PublishedEntry): string {
  // With its keys in order, JSON.stringify gives the canonical text several times faster. Metadata has any keys.
  return entry.metadata ? (canonicalize(entry) ?? '') : JSON.stringify(entry);
}

/** The canonical text of the entries, sorted by UTF-16 code unit. The stores go by UTF-8, which differs beyond U+DFFF. */
export async function entriesBytes(entries: RevocationEntry[]): Promise<Buffer> {
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  const sorted = entries.toSorted(
    (a, b) => order(a.category, b.category) || order(a.revocationId, b.revocationId),
  );
  const pages: Buffer[] = [];
  for (let start = 0; start < sorted.length; start += PAGE_SIZE) {
    await yieldToRequests();
    const texts = sorted.slice(start, start + PAGE_SIZE).map((entry) => textOf(toPublishedEntry(entry)));
    pages.push(Buffer.from((start > 0 ? ',' : '') + texts.join(',')));
  }
  return Buffer.concat(pages);
}

/** RFC 8785 text, around entries that are already in that form. */
export function bundleBytes(envelope: Envelope, entries: Buffer): Buffer {
  const empty = canonicalize({ ...envelope, schemaVersion: 1, revocations: [] }) ?? '';
  const at = empty.lastIndexOf('[]') + 1;
  return Buffer.concat([Buffer.from(empty.slice(0, at)), entries, Buffer.from(empty.slice(at))]);
}

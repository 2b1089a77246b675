import canonicalize from 'canonicalize';
import { toPublishedEntry, type PublishedEntry } from '#revocation';
import type { RevocationEntry } from '#storage';

export interface Envelope {
  issuer: string;
  bundleId: string;
  sequence: number;
  issuedAt: string;
}

/** No category is the start of another, so this sorts by category and then by id. A target has one entry. */
function orderOf({ category, revocationId }: Pick<PublishedEntry, 'category' | 'revocationId'>): string {
  return `${category}:${revocationId}`;
}

function textOf(entry: PublishedEntry): string {
  // With its keys in order, JSON.stringify gives the canonical text several times faster. Metadata has any keys.
  return entry.metadata ? (canonicalize(entry) ?? '') : JSON.stringify(entry);
}

/** Collects the canonical text of the entries as bytes, which the garbage collector need not look at. */
export class EntriesText {
  private readonly pages: Buffer[] = [];
  private last = '';
  private isSorted = true;

  add(page: RevocationEntry[]): void {
    if (page.length === 0) return;
    for (const order of page.map(orderOf)) {
      this.isSorted &&= this.last < order;
      this.last = order;
    }
    const text = page.map((entry) => textOf(toPublishedEntry(entry))).join(',');
    this.pages.push(Buffer.from(this.pages.length > 0 ? `,${text}` : text));
  }

  /** Sorted by UTF-16 code unit. The stores go by UTF-8, which differs only for ids beyond U+DFFF. */
  bytes(): Buffer {
    const asAdded = Buffer.concat(this.pages);
    if (this.isSorted) return asAdded;
    const entries = JSON.parse(`[${asAdded.toString()}]`) as PublishedEntry[];
    return Buffer.from(
      entries
        .sort((a, b) => (orderOf(a) < orderOf(b) ? -1 : 1))
        .map(textOf)
        .join(','),
    );
  }
}

/** RFC 8785 text, around entries that are already in that form. */
export function bundleBytes(envelope: Envelope, entries: Buffer): Buffer {
  const empty = canonicalize({ ...envelope, schemaVersion: 1, revocations: [] }) ?? '';
  const at = empty.lastIndexOf('[]') + 1;
  return Buffer.concat([Buffer.from(empty.slice(0, at)), entries, Buffer.from(empty.slice(at))]);
}

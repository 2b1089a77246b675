import { timeOfId, type RevocationEntry } from '#platform';
import { bareBytes, noteBytes, withoutNotes, type Notes } from '../revocation/index.js';

/** An entry on its way into the bundle. */
export interface Line {
  /** Without its notes. */
  entry: RevocationEntry;
  bareBytes: number;
  notes?: Notes;
  noteBytes: number;
  /** Of the notes that its entry has in the store, whether or not they are published. */
  storedNoteBytes: number;
  /** The subject into whose entry a token's may be folded. */
  subject?: string;
  /** Whose share it counts toward. It is looked up only when a share is nearly full. */
  tenant?: string;
}

/** Tokens of one client, by the last issue and the last expiry among them, in milliseconds since the epoch. */
export interface TokenSpan {
  clientId: string;
  issuedAt: number;
  expiresAt: number;
}

/** The server's own notes are shorter than this. */
export const LONG_NOTE_BYTES = 256;
const ORDERED_ID = /^[\da-f]{8}-[\da-f]{4}-7/;

/** The `sub` that a verifier finds in the token. A machine's action token may have its SPIFFE ID there instead. */
function subjectInToken({ tokenType, subjectId, clientId }: RevocationEntry): string | undefined {
  return tokenType === 'action_token' && subjectId === clientId ? undefined : subjectId;
}

export function toLine(stored: RevocationEntry): Line {
  const { revokedReasonDescription, metadata } = stored;
  const bytes = noteBytes(stored);
  return {
    entry: bytes > 0 ? withoutNotes(stored) : stored,
    bareBytes: bareBytes(stored),
    notes: bytes > 0 ? { revokedReasonDescription, metadata } : undefined,
    noteBytes: bytes,
    storedNoteBytes: bytes,
    subject: subjectInToken(stored),
  };
}

export function bytesOf(lines: Iterable<Line>): number {
  let sum = 0;
  for (const line of lines) sum += line.bareBytes + line.noteBytes;
  return sum;
}

/** Whether it denies all tokens of a subject or client. */
export function isWide({ entry }: Line): boolean {
  return entry.category === 'subject' || entry.category === 'client';
}

/** When it was last revoked or lifted, in milliseconds since the epoch. */
export function changedAt({ entry }: Line): number {
  return Math.max(entry.revokedAt.getTime(), entry.reinstatedAt?.getTime() ?? 0);
}

/** Nothing, unless the line is that of a token on record. */
export function spanOf({ entry }: Line): TokenSpan | undefined {
  const { category, revocationId, revokedAt, clientId, expiresAt } = entry;
  if (category !== 'token' || clientId === undefined || !expiresAt) return undefined;
  const issuedAt = ORDERED_ID.test(revocationId) ? timeOfId(revocationId) : revokedAt.getTime();
  return { clientId, issuedAt, expiresAt: expiresAt.getTime() };
}

export function groupBy<Key>(
  lines: Iterable<Line>,
  keyOf: (line: Line) => Key | undefined,
): Map<Key, Line[]> {
  const groups = new Map<Key, Line[]>();
  for (const line of lines) {
    const key = keyOf(line);
    if (key !== undefined && !groups.get(key)?.push(line)) groups.set(key, [line]);
  }
  return groups;
}

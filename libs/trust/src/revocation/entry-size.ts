import type { RevocationEntry } from '#platform';

/** The free text of an entry. People read it, and no verifier needs it. */
export type Notes = Pick<RevocationEntry, 'revokedReasonDescription' | 'metadata'>;

const TIME_BYTES = '"2000-01-01T00:00:00.000Z"'.length;
const BARE_FIELDS = [
  'category',
  'clientId',
  'expiresAt',
  'reinstatedAt',
  'revocationId',
  'revokedAt',
  'revokedReason',
  'subjectId',
  'tokenType',
] as const;

function memberBytes(name: string, value: unknown): number {
  if (value === undefined) return 0;
  const valueBytes = value instanceof Date ? TIME_BYTES : Buffer.byteLength(JSON.stringify(value));
  return name.length + '"":,'.length + valueBytes;
}

/** What an entry takes in the bundle without its notes, with the comma after it. */
export function bareBytes(entry: Partial<RevocationEntry>): number {
  return BARE_FIELDS.reduce((sum, name) => sum + memberBytes(name, entry[name]), '{}'.length);
}

/** What its notes add to that. */
export function noteBytes({ revokedReasonDescription, metadata }: Notes): number {
  return (
    memberBytes('revokedReasonDescription', revokedReasonDescription) + memberBytes('metadata', metadata)
  );
}

export function withoutNotes({
  revokedReasonDescription,
  metadata,
  ...bare
}: RevocationEntry): RevocationEntry {
  return bare;
}

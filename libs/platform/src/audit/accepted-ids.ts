import type { Store } from '../storage/index.js';
import { sanitiseText } from '../telemetry/index.js';
import type { Happening } from './happening.js';

/** Once something has succeeded, these details name what is on record, and not merely what a caller typed. */
const NAMING_DETAILS = ['revocationId', 'target', 'name', 'requester', 'spiffeId', 'scope', 'audience'];

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

/** The ids that an event vouches for by its nature. An actor has authenticated, and an unknown username is never given. */
export function vouchedIds({ outcome, actor, username, clientId, subjectId, details }: Happening): string[] {
  if (outcome === 'failure') return [actor, username].filter(isText);
  const named = (details ?? {}) as Record<string, unknown> & { changes?: { keyId?: unknown }[] };
  const keyIds = Array.isArray(named.changes) ? named.changes.map(({ keyId }) => keyId) : [];
  return [actor, username, clientId, subjectId, ...keyIds, ...NAMING_DETAILS.map((name) => named[name])]
    .flat()
    .filter(isText);
}

/** What a caller has given as a client's id and looks like a secret. Only the store can tell which it is. */
export function doubtfulIds({ outcome, clientId, subjectId, details }: Happening): string[] {
  const member = details && 'member' in details ? details.member : undefined;
  return [member, ...(outcome === 'failure' ? [clientId, subjectId] : [])]
    .filter(isText)
    .filter((id) => sanitiseText(id) !== id);
}

/** While the store is down none is confirmed, so all stay redacted. */
export async function clientsAmong(store: Store, ids: string[]): Promise<string[]> {
  const clients = await store
    .collection('clients')
    .getMany(ids)
    .catch(() => []);
  return clients.map(({ id }) => id);
}

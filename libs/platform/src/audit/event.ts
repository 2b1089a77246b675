import { randomUUID } from 'node:crypto';
import { LIMITS } from '../http/index.js';
import { orderedIdFloor } from '../storage/index.js';
import { sanitiseFields } from '../telemetry/index.js';
import { vouchedIds } from './accepted-ids.js';
import type { CommonFields } from './events/common.js';
import type { Happening } from './happening.js';

export type AuditEvent = Record<string, unknown> & { eventId: string };

const MAX_REASON_BYTES = 1024;

/** What a caller claimed may be any length; an event stays small. */
function bounded(claimed: unknown): unknown {
  return typeof claimed === 'string' ? claimed.slice(0, LIMITS.idBytes) : claimed;
}

/** A reason may quote the caller. It is measured as JSON, in which a control character takes six bytes. */
function shortened(reason: string): string {
  const bytesOf = (text: string): number => Buffer.byteLength(JSON.stringify(text));
  if (bytesOf(reason) <= MAX_REASON_BYTES) return reason;
  let kept = reason.slice(0, MAX_REASON_BYTES);
  while (bytesOf(`${kept}…`) > MAX_REASON_BYTES) kept = kept.slice(0, Math.floor(kept.length * 0.9));
  return `${kept}…`;
}

/** Comes after the sanitiser, which might not recognise a secret that had been cut. */
function keptSmall(refusal: Record<string, unknown>): Record<string, unknown> {
  const { client_id, subjectId, username, reason, details } = refusal;
  return {
    ...refusal,
    client_id: bounded(client_id),
    subjectId: bounded(subjectId),
    username: bounded(username),
    reason: typeof reason === 'string' ? shortened(reason) : undefined,
    details:
      details && Object.fromEntries(Object.entries(details).map(([name, value]) => [name, bounded(value)])),
  };
}

let last = { ms: 0, count: 0 };

/** A version 7 UUID with a counter (RFC 9562 §6.2): one process's ids rise, even if its clock steps back. */
export function nextEventId(now: Date): string {
  const ms = Math.max(now.getTime(), last.count < 0xfff ? last.ms : last.ms + 1);
  last = { ms, count: ms === last.ms ? last.count + 1 : 0 };
  return `${orderedIdFloor(new Date(ms))}-7${last.count.toString(16).padStart(3, '0')}${randomUUID().slice(18)}`;
}

/** @param confirmedIds what the caller claimed, and has been found to be an id */
export function toAuditEvent(happening: Happening, now: Date, confirmedIds: string[] = []): AuditEvent {
  const { event, outcome, origin, actor, clientId, subjectId, username, reason, details } = happening;
  const personalFields: string[] = [];
  if (subjectId !== undefined && subjectId !== clientId) personalFields.push('subjectId');
  if (username !== undefined) personalFields.push('username');
  if (origin) personalFields.push('network.remoteIp');
  const reported = sanitiseFields({ actor, client_id: clientId, subjectId, username, reason, details }, [
    ...vouchedIds(happening),
    ...confirmedIds,
  ]);
  return {
    time: now.toISOString(),
    audit: true,
    eventId: nextEventId(now),
    event,
    outcome,
    traceId: origin?.traceId,
    network: origin && { remoteIp: origin.remoteIp },
    ...(outcome === 'failure' ? keptSmall(reported) : reported),
    personalFields,
  } satisfies CommonFields;
}

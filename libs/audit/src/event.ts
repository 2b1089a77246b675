import { randomUUID } from 'node:crypto';
import { LIMITS, type Origin } from '#http';
import { orderedIdFloor } from '#storage';
import { sanitiseFields } from '#telemetry';

export type AuditEventName =
  | 'token.issued'
  | 'token.refused'
  | 'revoke.refused'
  | 'introspect.refused'
  | 'userinfo.refused'
  | 'authorize.refused'
  | 'par.refused'
  | 'device.refused'
  | 'page.refused'
  | 'code.issued'
  | 'user.signIn'
  | 'user.signOut'
  | 'user.consent'
  | 'user.changed'
  | 'logout.delivered'
  | 'register.refused'
  | 'invite.printed'
  | 'invite.redeemed'
  | 'credential.read'
  | 'manifest.applied'
  | `approval.${'ask' | 'approve' | 'deny' | 'token'}`
  | 'admin.call'
  | 'host.command'
  | 'sample.created'
  | 'revocation.added'
  | 'revocation.lifted'
  | `bundle.${'issued' | 'folded' | 'compacted'}`
  | 'key.changed';

/** What happened, as the code that saw it reports it. */
export interface Happening {
  event: AuditEventName;
  outcome: 'success' | 'failure';
  /** Absent when the server acts by itself. */
  origin?: Origin;
  /** The operator or plugin that acted. */
  actor?: string;
  clientId?: string;
  subjectId?: string;
  username?: string;
  /** Why it failed. It may say more than the caller was told. */
  reason?: string;
  details?: object;
}

export type AuditEvent = Record<string, unknown> & { eventId: string };

/** What a caller claimed may be any length; an event stays small. */
function bounded(claimed: string | undefined): string | undefined {
  return claimed?.slice(0, LIMITS.idBytes);
}

let last = { ms: 0, count: 0 };

/** A version 7 UUID with a counter (RFC 9562 §6.2): one process's ids rise, even if its clock steps back. */
export function nextEventId(now: Date): string {
  const ms = Math.max(now.getTime(), last.count < 0xfff ? last.ms : last.ms + 1);
  last = { ms, count: ms === last.ms ? last.count + 1 : 0 };
  return `${orderedIdFloor(new Date(ms))}-7${last.count.toString(16).padStart(3, '0')}${randomUUID().slice(18)}`;
}

export function toAuditEvent(happening: Happening, now: Date): AuditEvent {
  const { event, outcome, origin, actor, clientId, subjectId, username, reason, details } = happening;
  const personalFields: string[] = [];
  if (subjectId !== undefined && subjectId !== clientId) personalFields.push('subjectId');
  if (username !== undefined) personalFields.push('username');
  if (origin) personalFields.push('network.remoteIp');
  const reported = {
    actor,
    client_id: bounded(clientId),
    subjectId: bounded(subjectId),
    username: bounded(username),
    reason,
    details,
  };
  return {
    time: now.toISOString(),
    audit: true,
    eventId: nextEventId(now),
    event,
    outcome,
    traceId: origin?.traceId,
    network: origin && { remoteIp: origin.remoteIp },
    ...sanitiseFields(reported),
    personalFields,
  };
}

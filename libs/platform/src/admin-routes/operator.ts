import type { Request } from 'express';
import type { PolicySubject } from '#plugin-sdk';
import { Problem, type Origin } from '../http/index.js';
import type { TokenRecord } from '../storage/index.js';
import type { AdminRoute } from './admin-route.js';
import type { Permission } from './permissions.js';

export const BOOTSTRAP_HEADER = 'x-stellaops-bootstrap-key';

/** Whom a credential stands for. */
export interface Operator {
  /** Its name in the audit trail. */
  actor: string;
  subject: PolicySubject;
  /** Of a person's API key, which can do only what its owner still can. */
  owner?: PolicySubject;
  /** Policy is not asked, so that a faulty policy can be mended. */
  unrestricted?: boolean;
  /** Absent, unless it is confined. */
  tenants?: string[];
  /** The person who holds it, if it is one person's own. */
  person?: { subjectId: string; names: string[] };
  /** The client, if it is that client's own token. */
  machineId?: string;
  /** The clients that have seen the credential: a token's own, or those through which a key was made or rotated. */
  seenBy?: string[];
  /** Of an API key. */
  expiresAt?: string;
  /** Of an API key: the digest under which the store knows the value that was sent. */
  keyDigest?: string;
  /** Of an API key or an invite: the actor that made it. */
  createdBy?: string;
  token?: { record: TokenRecord; claims: Record<string, unknown> };
}

export interface Caller extends Operator {
  origin?: Origin;
}

/** For what the server does by itself, or what was authorized earlier. */
export const THE_SERVER: Caller = {
  actor: 'server',
  subject: { id: 'server', kind: 'apiKey', roles: [] },
  unrestricted: true,
};

/** An invite's name in the audit trail. What is made with an invite is made by this actor. */
export function inviteActor(inviteId: string): string {
  return `invite:${inviteId}`;
}

export function isInviteActor(actor: string): boolean {
  return actor.startsWith(inviteActor(''));
}

/** Authenticates and authorizes operators. The lib `admin` implements this, and lower libs get it at run time. */
export abstract class AccessControl {
  /** Throws a 401 unless the request has a good credential. */
  abstract authenticate(request: Request): Promise<Operator>;
  /** Whom the API key with this digest stands for today. Throws a 401 unless the key is good. */
  abstract ofApiKey(keyDigest: string): Promise<Operator>;
  /** Why the operator lacks a permission, if it does. */
  abstract refusal(operator: Operator, permission: Permission): Promise<string | undefined>;
}

function isOwnClient(
  { machineId }: Caller,
  { orOwnClient }: AdminRoute,
  params: Record<string, unknown>,
): boolean {
  return Boolean(orOwnClient) && machineId !== undefined && machineId === params.clientId;
}

/** Whether the caller may see all of the route's answer. */
export async function maySeeAnswer(
  accessControl: AccessControl,
  caller: Caller,
  route: AdminRoute,
  params: Record<string, unknown>,
): Promise<boolean> {
  if (!route.stored || isOwnClient(caller, route, params)) return true;
  const refusals = await Promise.all(
    [route.stored.readBy].flat().map((each) => accessControl.refusal(caller, each)),
  );
  return !refusals.every(Boolean);
}

export async function authorize(
  accessControl: AccessControl,
  caller: Caller,
  route: AdminRoute,
  params: Record<string, unknown>,
): Promise<void> {
  const { permission, byTenant } = route;
  if (caller.tenants && !byTenant)
    throw new Problem(403, 'This concerns all tenants, and the credential is confined to some');
  if (permission === 'any' || isOwnClient(caller, route, params)) return;
  const enough = [permission].flat();
  const refusals = await Promise.all(enough.map((each) => accessControl.refusal(caller, each)));
  if (refusals.every(Boolean))
    throw new Problem(403, `This needs the permission ${enough.join(' or ')}: ${refusals[0] ?? ''}`);
}

import { createHash } from 'node:crypto';
import type { AccessTokenClaims } from './claims.js';
import { checkConstraints } from './constraints.js';
import { VerificationError } from './errors.js';
import { isObject, isText, type JsonObject } from './json.js';

export interface ActionTokenClaims extends Pick<
  AccessTokenClaims,
  'iss' | 'sub' | 'aud' | 'exp' | 'iat' | 'jti' | 'client_id' | 'cnf'
> {
  /** The action. */
  act: string;
  /** Its legal basis. */
  leg: JsonObject;
  /** Its constraints. */
  con?: JsonObject;
  apr?: { approver_id: string; approved_at: string }[];
  payload_sha256?: string;
}

/** What the service is about to do. */
export interface ActionDemand {
  action: string;
  /** Who is asking, if the service knows that by other means. */
  subject?: string;
  /** What the token's constraints are held against. */
  parameters?: JsonObject;
  /** The exact command. If it is given, the token must be tied to it; a token that is tied to one needs it. */
  payload?: string | Uint8Array;
  /** The fewest distinct approvers that this service accepts. */
  approvals?: number;
  /** Refuses a token that is not bound to its holder. */
  bound?: boolean;
  /** The service's own last word, asked before the token is used up. */
  policy?: (claims: ActionTokenClaims) => boolean | Promise<boolean>;
}

export function checkAction(
  checked: AccessTokenClaims,
  { action, subject, parameters = {}, payload, approvals = 0 }: ActionDemand,
): ActionTokenClaims {
  const { act, leg, con = {}, apr = [], payload_sha256: tiedTo } = checked;
  if (
    !isText(act) ||
    !isObject(leg) ||
    !isObject(con) ||
    !Array.isArray(apr) ||
    !apr.every((each) => isObject(each) && isText(each.approver_id))
  )
    throw new VerificationError('token_malformed', 'The action token lacks a claim that it must have');
  const claims = checked as unknown as ActionTokenClaims;
  if (subject !== undefined && subject !== claims.sub)
    throw new VerificationError('subject_mismatch', "The token is another requester's");
  if (act !== action) throw new VerificationError('action_not_authorized', 'The token is for another action');
  const digest = payload === undefined ? undefined : createHash('sha256').update(payload).digest('hex');
  if (digest !== tiedTo)
    throw new VerificationError('payload_mismatch', 'The token is not for this very payload');
  if (!(new Set(claims.apr?.map(({ approver_id }) => approver_id)).size >= approvals))
    throw new VerificationError('insufficient_approvals', `The action needs ${approvals} approvers`);
  checkConstraints(con, parameters);
  return claims;
}

import type { Client } from '#clients';
import { claimsOf, type Subject } from '#identity';
import type { Sender } from '#sender-constraints';
import type { Entitlement, TokenAnswer } from '#tokens';
import type { ClientRequest } from '../oauth-call.js';

/** A grant decides what the caller is entitled to. Signing, recording and auditing are the same for all. */
export interface Grant {
  readonly type: string;
  /** Beyond `scope`, `resource` and `audience`. */
  readonly parameters: string[];
  handle(request: GrantRequest): Promise<TokenAnswer>;
}

export interface GrantRequest extends ClientRequest {
  /** The key or certificate that the caller has proved to hold. */
  sender?: Sender;
  askedScopes: string[];
  askedAudiences: string[];
  /** All that this client may have. */
  clientAudiences: string[];
  issue: (
    entitlement: Omit<Entitlement, 'grantType' | 'client' | 'sender' | 'spiffeId'>,
  ) => Promise<TokenAnswer>;
}

export async function userEntitlement(
  subject: Subject,
  client: Client,
  scope: string[],
  authenticatedAt: Date,
): Promise<Entitlement['user']> {
  const idTokenClaims = scope.includes('openid')
    ? await claimsOf(subject, client.clientId, scope)
    : undefined;
  return { subject, authenticatedAt, idTokenClaims };
}

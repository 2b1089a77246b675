import { randomBytes } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import {
  CONFIG,
  OAuthError,
  sha256,
  StorageBudget,
  Store,
  storedBytes,
  type Collection,
  type Config,
} from '#platform';
import { TokenInspector } from '#tokens';
import { SenderConstraints } from '#trust';
import { PROOF_BYTES, type ClientRequest } from '../requests/index.js';
import { readAuthorizationRequest, type AuthorizationRequest } from './authorization-parameters.js';

/** The ID token hint has been replaced by whom it names. */
export type CheckedRequest = Omit<AuthorizationRequest, 'idTokenHint'> & { subjectId?: string };

export const PUSHED_PREFIX = 'urn:ietf:params:oauth:request_uri:';
const PUSHED_LIFETIME_SECONDS = 60;

function idOf(clientId: string, requestUri: string): string {
  return `pushed/${sha256(JSON.stringify([clientId, requestUri]))}`;
}

/** Authorization requests, as they come through the browser or are pushed beforehand (RFC 9126). */
@Injectable()
export class AuthorizationRequests {
  private readonly pushed: Collection<CheckedRequest>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly inspector: TokenInspector,
    private readonly senderConstraints: SenderConstraints,
    private readonly budget: StorageBudget,
    store: Store,
  ) {
    this.pushed = store.collection('flows');
  }

  async check(asked: Pick<ClientRequest, 'client' | 'params'>): Promise<CheckedRequest> {
    const { idTokenHint, ...request } = readAuthorizationRequest(asked, this.config.issuer);
    if (!idTokenHint) return request;
    const hint = await this.inspector.idTokenHint(idTokenHint);
    if (hint?.aud !== asked.client.clientId)
      throw new OAuthError('invalid_request', 'the id_token_hint is not an ID token of this client');
    return { ...request, subjectId: hint.sub };
  }

  async push(asked: ClientRequest): Promise<object> {
    if (asked.params.request_uri) throw new OAuthError('invalid_request', 'a request_uri cannot be pushed');
    const request = await this.check(asked);
    if (!asked.client.confidential)
      await this.budget.spend('pendingBytes', asked.call.origin, storedBytes(request) + PROOF_BYTES);
    // RFC 9449 §10.1.
    if (asked.request.headers.dpop && this.config.security.senderConstraints.dpop.enabled) {
      const { thumbprint } = await this.senderConstraints.proof(asked.request);
      if (thumbprint !== (request.conditions.dpopJkt ??= thumbprint))
        throw new OAuthError('invalid_dpop_proof', "dpop_jkt is not the proof's key");
    }
    const requestUri = PUSHED_PREFIX + randomBytes(32).toString('base64url');
    await this.pushed.insert(
      idOf(asked.client.clientId, requestUri),
      request,
      new Date(Date.now() + PUSHED_LIFETIME_SECONDS * 1000),
    );
    return { request_uri: requestUri, expires_in: PUSHED_LIFETIME_SECONDS };
  }

  async takePushed(clientId: string, requestUri: string): Promise<CheckedRequest> {
    const request = await this.pushed.take(idOf(clientId, requestUri));
    if (!request)
      throw new OAuthError(
        'invalid_request_uri',
        'this request has expired or has been used. Go back to the application and start again',
      );
    return request;
  }
}

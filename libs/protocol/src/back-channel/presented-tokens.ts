import { Injectable } from '@nestjs/common';
import { OAuthError } from '#platform';
import { TokenInspector } from '#tokens';
import { Revocations, tokenTypeOf } from '#trust';
import { required, type ClientRequest } from '../requests/index.js';

/** What a client may do with a token in hand. A token's form tells its type, so `token_type_hint` is not needed. */
@Injectable()
export class PresentedTokens {
  constructor(
    private readonly inspector: TokenInspector,
    private readonly revocations: Revocations,
  ) {}

  /** RFC 7662 §2.2. */
  async introspect(request: ClientRequest): Promise<object> {
    const token = await this.inspector.recognise(required(request, 'token').trim());
    if (!token || (await this.inspector.objection(token.record, new Date(), request.client)))
      return { active: false };
    if (token.record.type === 'access_token')
      return { active: true, ...token.claims, token_type: tokenTypeOf(token.record) };
    // A resource server that was sent a refresh token must not take it for an access token.
    return token.record.clientId === request.client.clientId
      ? { active: true, ...token.claims }
      : { active: false };
  }

  /** RFC 7009 §2.1. An unknown or expired token is no error (§2.2). */
  async revoke(request: ClientRequest): Promise<void> {
    const { call, client } = request;
    const record = (await this.inspector.recogniseToRevoke(required(request, 'token').trim()))?.record;
    if (!record || record.expiresAt <= call.startedAt) return;
    call.claimed.subjectId = record.subjectId;
    if (record.clientId !== client.clientId)
      throw new OAuthError('unauthorized_client', 'the token was issued to another client');
    await this.revocations.revokeToken(record, {
      reason: 'lifecycle',
      description: 'Revoked by its client',
      origin: call.origin,
    });
  }
}

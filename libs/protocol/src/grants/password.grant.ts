import { Injectable } from '@nestjs/common';
import { LIMITS, OAuthError } from '#http';
import { Passwords, type Subject } from '#identity';
import { addressKey, RateLimiter } from '#rate-limit';
import { RefreshTokens, type TokenAnswer } from '#tokens';
import { selectAudiences } from '../audiences.js';
import { required } from '../parameters.js';
import { grantScopes } from '../scopes.js';
import { userEntitlement, type Grant, type GrantRequest } from './grant.js';

/** RFC 6749 §4.3. */
@Injectable()
export class PasswordGrant implements Grant {
  readonly type = 'password';
  readonly parameters = ['username', 'password'];

  constructor(
    private readonly passwords: Passwords,
    private readonly refreshTokens: RefreshTokens,
    private readonly limiter: RateLimiter,
  ) {}

  async handle(request: GrantRequest): Promise<TokenAnswer> {
    const { call, client } = request;
    const scope = grantScopes(client, request.askedScopes);
    const audience = selectAudiences(request.clientAudiences, request.askedAudiences);
    const subject = await this.signIn(request);
    const first = scope.includes('offline_access') ? this.refreshTokens.first(call.startedAt) : undefined;
    return request.issue({
      scope,
      audience,
      user: await userEntitlement(subject, client, scope, call.startedAt),
      refresh: first && { familyId: first.tokenId, scope, audience, mint: () => first },
    });
  }

  private async signIn(request: GrantRequest): Promise<Subject> {
    const { call, client } = request;
    const username = required(request, 'username', LIMITS.idBytes);
    const password = required(request, 'password', LIMITS.secretBytes);
    // A lockout guards one name. This guards against one password tried on many names.
    const guesser = {
      key: `password ${addressKey(call.origin)} ${client.clientId}`,
      isKnown: client.confidential,
    };
    const signIn = (): ReturnType<Passwords['signIn']> =>
      this.passwords.signIn(username, password, call.startedAt);
    const result = await this.limiter.guess(guesser, signIn, (outcome) => 'subject' in outcome);
    if ('subject' in result) return result.subject;
    // A name that is nobody's may be a password typed into the wrong field.
    if (result.subjectId) call.claimed = { ...call.claimed, username, subjectId: result.subjectId };
    throw new OAuthError(
      'invalid_grant',
      'the username or password is wrong, or the account is locked or disabled',
      result.refused,
    );
  }
}

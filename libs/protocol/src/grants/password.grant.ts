import { Injectable } from '@nestjs/common';
import { BY_PASSWORD, BY_PASSWORD_AND_CODE, Passwords, type Subject } from '#directory';
import { addressKey, LIMITS, OAuthError, RateLimiter } from '#platform';
import { OpaqueTokens, type TokenAnswer } from '#tokens';
import { grantScopes, required, selectAudiences } from '../requests/index.js';
import type { Grant, GrantRequest } from './grant.js';

interface SignedIn {
  subject: Subject;
  amr: string[];
  /** Uses up the one-time code. */
  spend?: () => Promise<void>;
}

interface Refused {
  refused: string;
  subjectId?: string;
}

function refusal({ call }: GrantRequest, username: string, { refused, subjectId }: Refused): OAuthError {
  // A name that is nobody's may be a password typed into the wrong field.
  if (subjectId) call.claimed = { ...call.claimed, username, subjectId };
  return new OAuthError(
    'invalid_grant',
    'the username, password or otp is wrong or missing, or the account is locked or disabled',
    refused,
  );
}

/** RFC 6749 §4.3, with `otp` for a user who has a second factor. */
@Injectable()
export class PasswordGrant implements Grant {
  readonly type = 'password';
  readonly parameters = ['username', 'password', 'otp'];

  constructor(
    private readonly passwords: Passwords,
    private readonly opaque: OpaqueTokens,
    private readonly limiter: RateLimiter,
  ) {}

  async handle(request: GrantRequest): Promise<TokenAnswer> {
    const { call, client } = request;
    const scope = grantScopes(client, request.askedScopes);
    const audience = selectAudiences(request.clientAudiences, request.askedAudiences);
    await request.demandNonce(audience);
    const { subject, amr, spend } = await this.signIn(request);
    const first = scope.includes('offline_access')
      ? this.opaque.make('refresh_token', call.startedAt)
      : undefined;
    return request.issue({
      scope,
      audience,
      user: { subject, authenticatedAt: call.startedAt, amr },
      spend,
      familyId: first?.tokenId,
      refresh: first && { scope, audience, mint: () => first },
    });
  }

  private async signIn(request: GrantRequest): Promise<SignedIn> {
    const { call, client } = request;
    const username = required(request, 'username', LIMITS.idBytes);
    const password = required(request, 'password', LIMITS.secretBytes);
    // A lockout guards one name. This guards against one password tried on many names.
    const guesser = {
      key: `password ${addressKey(call.origin)} ${client.clientId}`,
      isKnown: client.confidential,
    };
    const signIn = async (): Promise<SignedIn | Refused> => {
      const outcome = await this.passwords.signIn(username, password, call.startedAt, client);
      if (!('subject' in outcome)) return outcome;
      const { subject } = outcome;
      if (!(await this.passwords.needsSecondFactor(subject))) return { subject, amr: BY_PASSWORD };
      return this.checkCode(request, username, subject);
    };
    const result = await this.limiter.guess(guesser, signIn, (outcome) => 'subject' in outcome);
    if ('subject' in result) return result;
    throw refusal(request, username, result);
  }

  /** The code is checked before policy is asked, whose refusal would otherwise confirm a guessed password. */
  private async checkCode(
    request: GrantRequest,
    username: string,
    subject: Subject,
  ): Promise<SignedIn | Refused> {
    const [{ otp }, { subjectId }] = [request.params, subject];
    if (typeof otp !== 'string')
      return { refused: 'the user has a second factor, and no otp was sent', subjectId };
    const { refused, unspent } = await this.passwords.previewCode(subject, otp);
    if (refused) return { refused, subjectId };
    const spend = async (): Promise<void> => {
      const reason = await this.passwords.refuseCode(subject, otp);
      if (reason) throw refusal(request, username, { refused: reason, subjectId });
    };
    return { subject, amr: BY_PASSWORD_AND_CODE, spend: unspent ? spend : undefined };
  }
}

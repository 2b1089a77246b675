import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { LIMITS, OAuthError, readBody } from '#http';
import { claimsOf, Subjects } from '#identity';
import { AccessTokenGate, invalidToken } from '#tokens';
import { READABLE_BY_ALL } from './cors.js';
import { oauthCallOf } from './oauth-call.js';

/** RFC 6750 §2.2. A token in the query would end up in logs, so it is not looked for there. */
async function tokenInForm(request: Request): Promise<string | undefined> {
  if (request.method !== 'POST' || !request.is('application/x-www-form-urlencoded')) return undefined;
  const [token, ...more] = new URLSearchParams(String(await readBody(request, LIMITS.formBytes))).getAll(
    'access_token',
  );
  if (more.length > 0 || (token && request.headers.authorization))
    throw new OAuthError('invalid_request', 'send the access token once');
  return token;
}

/** OpenID Connect Core §5.3. */
@Injectable()
export class Userinfo {
  constructor(
    private readonly gate: AccessTokenGate,
    private readonly subjects: Subjects,
  ) {}

  async answer(request: Request): Promise<object> {
    const call = oauthCallOf(request);
    // The caller shows a token, and no cookie or certificate comes along, so any page may read the answer.
    request.res?.set(READABLE_BY_ALL);
    const { record } = await this.gate.admit(request, {
      inForm: await tokenInForm(request),
      onRecognised: ({ clientId, subjectId }) => (call.claimed = { clientId, subjectId }),
    });
    if (!record.scope.includes('openid')) {
      const challenge = 'Bearer realm="authority", error="insufficient_scope", scope="openid"';
      throw new OAuthError('insufficient_scope', 'the access token lacks the scope openid').with({
        'WWW-Authenticate': challenge,
      });
    }
    const subject = await this.subjects.find(record.subjectId, call.startedAt);
    if (!subject?.enabled) throw invalidToken('the user is no longer active');
    return claimsOf(subject, record.clientId, record.scope);
  }
}

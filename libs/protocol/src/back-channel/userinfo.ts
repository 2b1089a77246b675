import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { claimsOf, Subjects, userAsPolicySubject } from '#directory';
import { LIMITS, OAuthError, readBody } from '#platform';
import { AccessTokenAuthenticator, invalidToken } from '#tokens';
import { TokenPolicy } from '../grants/index.js';
import { oauthCallOf, READABLE_BY_ALL } from '../requests/index.js';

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

function requireOpenid(scope: string[], reason?: string): void {
  if (scope.includes('openid')) return;
  throw new OAuthError('insufficient_scope', 'the access token lacks the scope openid', reason).with({
    'WWW-Authenticate': 'Bearer realm="authority", error="insufficient_scope", scope="openid"',
  });
}

/** OpenID Connect Core §5.3. */
@Injectable()
export class Userinfo {
  constructor(
    private readonly accessTokens: AccessTokenAuthenticator,
    private readonly subjects: Subjects,
    private readonly policy: TokenPolicy,
  ) {}

  async answer(request: Request): Promise<object> {
    const call = oauthCallOf(request);
    // The caller shows a token, and no cookie or certificate comes along, so any page may read the answer.
    request.res?.set(READABLE_BY_ALL);
    const { record } = await this.accessTokens.admit(request, {
      inForm: await tokenInForm(request),
      onRecognised: ({ clientId, subjectId }) => (call.claimed = { clientId, subjectId }),
    });
    requireOpenid(record.scope);
    const subject = await this.subjects.find(record.subjectId, call.startedAt);
    if (!subject?.enabled) throw invalidToken('the user is no longer active');
    // The claims are today's, so today's policy says which of them are released.
    const denied = await this.policy.denials(userAsPolicySubject(subject), record.clientId, record.scope);
    const scope = record.scope.filter((each) => !denied.has(each));
    requireOpenid(scope, denied.get('openid'));
    return claimsOf(subject, record.clientId, scope);
  }
}

import { Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import { bearerCredential, LIMITS, readBody } from '#http';
import { claimsOf, Subjects } from '#identity';
import { TokenInspector } from '#tokens';
import { oauthCallOf } from './oauth-call.js';
import { OAuthError } from './oauth-error.js';

/** RFC 6750 §2.1 and §2.2. A token in the query would end up in logs, so it is not looked for there. */
async function presentedToken(request: Request): Promise<string | undefined> {
  const isForm = request.method === 'POST' && request.is('application/x-www-form-urlencoded');
  const inBody = isForm
    ? new URLSearchParams(String(await readBody(request, LIMITS.formBytes))).getAll('access_token')
    : [];
  const presented = [bearerCredential(request), ...inBody].filter(Boolean);
  if (presented.length > 1) throw new OAuthError('invalid_request', 'send the access token once');
  return presented[0];
}

/** OpenID Connect Core §5.3. */
@Injectable()
export class Userinfo {
  constructor(
    private readonly inspector: TokenInspector,
    private readonly subjects: Subjects,
  ) {}

  async answer(request: Request, response: Response): Promise<object> {
    const call = oauthCallOf(request);
    const refuse = (reason: string, challenge = ', error="invalid_token"'): OAuthError => {
      response.setHeader('WWW-Authenticate', `Bearer realm="authority"${challenge}`);
      return new OAuthError(
        'invalid_token',
        'the access token is missing, invalid, expired or revoked',
        reason,
      );
    };
    const value = await presentedToken(request);
    // RFC 6750 §3.1: a request with no token gets a challenge with no error code.
    if (!value) throw refuse('no access token', '');
    const record = (await this.inspector.recognise(value))?.record;
    if (record?.type !== 'access_token') throw refuse('not a current access token of ours');
    call.claimed = { clientId: record.clientId, subjectId: record.subjectId };
    const objection = await this.inspector.objection(record, call.startedAt);
    if (objection) throw refuse(objection);
    if (!record.scope.includes('openid')) {
      response.setHeader(
        'WWW-Authenticate',
        'Bearer realm="authority", error="insufficient_scope", scope="openid"',
      );
      throw new OAuthError('insufficient_scope', 'the access token lacks the scope openid');
    }
    const subject = await this.subjects.find(record.subjectId, call.startedAt);
    if (!subject?.enabled) throw refuse('the user is no longer active');
    return claimsOf(subject, record.clientId, record.scope);
  }
}

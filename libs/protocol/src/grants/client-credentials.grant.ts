import { Injectable } from '@nestjs/common';
import type { TokenAnswer } from '#tokens';
import { grantScopes, selectAudiences, withoutUserScopes } from '../requests/index.js';
import type { Grant, GrantRequest } from './grant.js';

/** RFC 6749 §4.4. Only a confidential client can be given this grant. */
@Injectable()
export class ClientCredentialsGrant implements Grant {
  readonly type = 'client_credentials';
  readonly parameters = [];

  handle({
    client,
    askedScopes,
    askedAudiences,
    clientAudiences,
    issue,
  }: GrantRequest): Promise<TokenAnswer> {
    return issue({
      scope: withoutUserScopes(grantScopes(client, askedScopes)),
      audience: selectAudiences(clientAudiences, askedAudiences),
    });
  }
}

import { Injectable } from '@nestjs/common';
import { asPolicySubject } from '#clients';
import { OAuthError } from '#http';
import { userAsPolicySubject } from '#identity';
import type { PolicySubject } from '#plugin-sdk';
import { Policy } from '#policy';
import type { Entitlement } from '#tokens';
import { withoutUserScopes } from '../scopes.js';

type Wanted = Omit<Entitlement, 'grantType'>;

function subjectOf({ client, user, exchanged }: Wanted): PolicySubject {
  if (user) return userAsPolicySubject(user.subject);
  return exchanged
    ? {
        id: exchanged.subjectId,
        kind: exchanged.claims.sa ? 'client' : 'user',
        roles: exchanged.roles ?? [],
        tenant: exchanged.tenant,
        provider: exchanged.provider,
        attributes: exchanged.attributes,
      }
    : asPolicySubject(client);
}

/** Has the last word, for every grant, on what a subject's token carries. */
@Injectable()
export class TokenPolicy {
  constructor(private readonly policy: Policy) {}

  /** A denied scope is an error if it was asked for by name, and is otherwise left out. */
  async apply(
    wanted: Wanted,
    askedScopes: string[],
  ): Promise<Pick<Entitlement, 'scope' | 'roles' | 'deniedScopes'>> {
    const [subject, { clientId, tenant }] = [subjectOf(wanted), wanted.client];
    if (tenant && subject.tenant && tenant !== subject.tenant)
      throw new OAuthError('invalid_grant', 'the user is of another tenant than the client');
    const denied = new Map<string, string>();
    for (const action of withoutUserScopes(wanted.scope)) {
      const { allowed, reasons } = await this.policy.decide({
        subject,
        resource: 'scope',
        action,
        context: { clientId },
      });
      if (allowed) continue;
      denied.set(action, `scope ${action}: ${reasons.join('; ')}`);
      if (askedScopes.includes(action))
        throw new OAuthError(
          'invalid_scope',
          `policy does not allow the scope ${action}`,
          denied.get(action),
        );
    }
    return {
      scope: wanted.scope.filter((each) => !denied.has(each)),
      roles: await this.policy.rolesOf(subject),
      deniedScopes: denied.size > 0 ? [...denied.values()] : undefined,
    };
  }
}

import { Injectable } from '@nestjs/common';
import { claimsOf, scopeOfClaim, userAsPolicySubject, type Client, type Subject } from '#directory';
import { TokenPolicy } from './token-policy.js';

/** What a client learns about a user, in an ID token or at `/userinfo`. */
@Injectable()
export class UserClaims {
  constructor(private readonly policy: TokenPolicy) {}

  /**
   * @param scope what the token has, less what policy denies
   * @param named claims asked for singly (OpenID Connect Core §5.5). The client must be able to have each one's scope today.
   */
  async release(
    subject: Subject,
    { clientId, allowedScopes }: Client,
    scope: string[],
    named: string[] = [],
  ): Promise<Record<string, unknown>> {
    const namesUnder = (each: string): string[] => named.filter((name) => scopeOfClaim(name) === each);
    const wanted = allowedScopes.filter((each) => !scope.includes(each) && namesUnder(each).length > 0);
    const denied = await this.policy.denials(userAsPolicySubject(subject), clientId, wanted);
    const further = wanted.filter((each) => !denied.has(each));
    const claims = await claimsOf(subject, clientId, scope);
    if (further.length === 0) return claims;
    // A plugin answers for whole scopes, so only a second call can tell what the further scopes add.
    const wider = await claimsOf(subject, clientId, [...scope, ...further]);
    return {
      ...claims,
      ...Object.fromEntries(further.flatMap(namesUnder).map((name) => [name, wider[name]])),
    };
  }
}

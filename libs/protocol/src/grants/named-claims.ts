import { scopeOfClaim } from '#directory';
import type { NamedClaims, TokenRecord } from '#platform';

/** The named claims that go with a narrower scope. A client that gives up a scope gives up its claims too. */
export function narrowClaims(
  { claims, scope: granted }: Pick<TokenRecord, 'claims' | 'scope'>,
  scope: string[],
): NamedClaims | undefined {
  if (!claims || !scope.includes('openid')) return undefined;
  const givenUp = granted.filter((each) => !scope.includes(each));
  const stays = (name: string): boolean => !givenUp.includes(scopeOfClaim(name) ?? '');
  return { idToken: claims.idToken.filter(stays), userinfo: claims.userinfo.filter(stays) };
}

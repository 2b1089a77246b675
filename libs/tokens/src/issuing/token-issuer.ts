import { createHash } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { acrOf, idTokenAlgorithmOf, type Client } from '#directory';
import {
  Audit,
  CONFIG,
  Metrics,
  orderedId,
  sha256,
  Store,
  type Config,
  type Origin,
  type Seconds,
  type SigningAlgorithm,
  type TokenRecord,
} from '#platform';
import { confirmationOf, KeyRing, Revocations, signJwt, tokenTypeOf } from '#trust';
import type { Entitlement } from './entitlement.js';
import type { OpaqueToken } from './opaque-tokens.js';

export interface TokenAnswer {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: Seconds;
  scope: string;
  refresh_token?: string;
  id_token?: string;
  issued_token_type?: string;
}

const AT_HASH_DIGESTS: Record<SigningAlgorithm, string> = {
  ES256: 'sha256',
  RS256: 'sha256',
  PS256: 'sha256',
  ES384: 'sha384',
  EdDSA: 'sha512',
};

export function toEpochSeconds(time: Date): Seconds {
  return Math.floor(time.getTime() / 1000);
}

/** What else ends a token. A verifier goes by `sub`, so it must be told by id of the tokens of a revoked workload. */
function lineageOf({ exchanged, spiffeId, boundSpiffeId }: Entitlement): TokenRecord['lineage'] {
  if (!spiffeId && !boundSpiffeId) return exchanged?.lineage;
  const workloads = [...new Set([spiffeId, boundSpiffeId])].filter((id) => id !== undefined);
  return [
    ...(exchanged?.lineage ?? []),
    ...workloads.map((revocationId) => ({ category: 'subject', revocationId }) as const),
  ];
}

/** The last steps of every grant: sign, record and audit, answer. */
@Injectable()
export class TokenIssuer {
  private readonly issued: ReturnType<Metrics['counter']>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly ring: KeyRing,
    private readonly store: Store,
    private readonly audit: Audit,
    private readonly revocations: Revocations,
    metrics: Metrics,
  ) {
    this.issued = metrics.counter('tokens_issued_total', 'Access tokens issued.', ['grant_type']);
  }

  /**
   * @param issuedAt when the request began, before any of its checks. A revocation that lands while the request
   * runs is then later than the token, and so denies it.
   */
  async issue(entitlement: Entitlement, issuedAt: Date, origin: Origin): Promise<TokenAnswer> {
    const { grantType, client, user } = entitlement;
    const { record, value } = await this.accessToken(entitlement, issuedAt);
    const idToken = user?.idTokenClaims && (await this.idToken(client, user, value, issuedAt));
    await entitlement.spend?.(record.tokenId);
    if (record.lineage) await this.revocations.link(record);
    const refresh = entitlement.refresh && { ...entitlement.refresh, ...(await entitlement.refresh.mint()) };
    const { tokenId, subjectId, clientId, scope, audience } = record;
    await Promise.all([
      this.store.tokens.insert(refresh ? [record, this.refreshRecord(record, refresh, client)] : [record]),
      this.audit.require({
        event: 'token.issued',
        outcome: 'success',
        origin,
        clientId,
        subjectId,
        details: {
          grantType,
          tokenId,
          refreshTokenId: refresh?.tokenId,
          scope,
          audience,
          ...entitlement.sender,
          spiffeId: entitlement.spiffeId ?? entitlement.boundSpiffeId,
          deniedScopes: entitlement.deniedScopes,
        },
      }),
    ]);
    if (record.lineage || (record.familyId && record.familyId !== refresh?.tokenId))
      await this.revocations.catchUp(record);
    this.issued.inc({ grant_type: grantType });
    return {
      access_token: value,
      token_type: tokenTypeOf(record),
      expires_in: toEpochSeconds(record.expiresAt) - toEpochSeconds(issuedAt),
      // In the order asked for, since some clients compare the text.
      scope: entitlement.scope.join(' '),
      refresh_token: refresh?.value,
      id_token: idToken,
    };
  }

  /** RFC 9068 §2.2. */
  private async accessToken(
    entitlement: Entitlement,
    issuedAt: Date,
  ): Promise<{ record: TokenRecord; value: string }> {
    const { grantType, client, scope, audience, user, exchanged } = entitlement;
    const { roles } = entitlement;
    const { tenant } = exchanged ?? user?.subject.user ?? client;
    const lifetime = client.accessTokenLifetime ?? this.config.accessTokenLifetime;
    const signer = await this.ring.signer(lifetime);
    const iat = toEpochSeconds(issuedAt);
    const exp = Math.min(iat + lifetime, exchanged?.exp ?? Infinity);
    const record: TokenRecord = {
      tokenId: orderedId(issuedAt),
      type: 'access_token',
      subjectId: exchanged?.subjectId ?? user?.subject.subjectId ?? client.clientId,
      clientId: client.clientId,
      scope: scope.toSorted(),
      audience,
      grantType,
      status: 'valid',
      createdAt: issuedAt,
      expiresAt: new Date(exp * 1000),
      tenant,
      ...entitlement.sender,
      keyId: signer.keyId,
      familyId: entitlement.familyId,
      authenticatedAt: user?.authenticatedAt,
      amr: user?.amr,
      sessionId: user?.sessionId,
      lineage: lineageOf(entitlement),
      claims: entitlement.claims,
    };
    const value = await signJwt(signer, 'at+jwt', {
      iss: this.config.issuer,
      sub: record.subjectId,
      aud: audience.length === 1 ? audience[0] : audience,
      exp,
      iat,
      jti: record.tokenId,
      client_id: client.clientId,
      scope: record.scope.join(' ') || undefined,
      roles: roles?.length ? roles : undefined,
      tenant,
      cnf: confirmationOf(record),
      spiffe_id: entitlement.spiffeId,
      sa: user ? undefined : true,
      auth_time: user && toEpochSeconds(user.authenticatedAt),
      acr: user && acrOf(user.amr),
      amr: user?.amr,
      ...exchanged?.claims,
    });
    return { record, value };
  }

  private refreshRecord(
    { keyId, senderConstraint, senderKeyThumbprint, ...access }: TokenRecord,
    refresh: NonNullable<Entitlement['refresh']> & OpaqueToken,
    client: Client,
  ): TokenRecord {
    return {
      ...access,
      // RFC 9449 §5 and RFC 8705 §4: a confidential client's is tied to its authentication, and it may change keys.
      ...(!client.confidential && { senderConstraint, senderKeyThumbprint }),
      tokenId: refresh.tokenId,
      type: 'refresh_token',
      scope: refresh.scope.toSorted(),
      audience: refresh.audience,
      claims: refresh.claims,
      expiresAt: new Date(access.createdAt.getTime() + this.config.refreshTokenLifetime * 1000),
      secretHash: sha256(refresh.value),
    };
  }

  /** OpenID Connect Core §2, and §3.1.3.6 for `at_hash`. */
  private async idToken(
    client: Client,
    user: NonNullable<Entitlement['user']>,
    accessToken: string,
    issuedAt: Date,
  ): Promise<string> {
    const algorithm = idTokenAlgorithmOf(client);
    const digest = createHash(AT_HASH_DIGESTS[algorithm]).update(accessToken).digest();
    const iat = toEpochSeconds(issuedAt);
    return signJwt(await this.ring.signer(this.config.identityTokenLifetime, algorithm), 'JWT', {
      ...user.idTokenClaims,
      iss: this.config.issuer,
      aud: client.clientId,
      iat,
      exp: iat + this.config.identityTokenLifetime,
      auth_time: toEpochSeconds(user.authenticatedAt),
      acr: acrOf(user.amr),
      amr: user.amr,
      sid: user.sessionId,
      nonce: user.nonce,
      at_hash: digest.subarray(0, digest.length / 2).toString('base64url'),
    });
  }
}

import { createHash } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import { Audit } from '#audit';
import type { Client } from '#clients';
import { CONFIG, type Config, type Seconds, type SigningAlgorithm } from '#config';
import type { Origin } from '#http';
import type { Subject } from '#identity';
import { sha256 } from '#secrets';
import { confirmationOf, tokenTypeOf, type Sender } from '#sender-constraints';
import { DEFAULT_ID_TOKEN_ALGORITHM, KeyRing, signJwt } from '#signing';
import { orderedId, Store, type TokenRecord } from '#storage';
import { Metrics } from '#telemetry';
import type { RefreshToken } from './refresh-tokens.js';

/** What a grant has decided that its caller may have. */
export interface Entitlement {
  grantType: string;
  client: Client;
  scope: string[];
  audience: string[];
  /** What the tokens are bound to. */
  sender?: Sender;
  /** The workload, if the client authenticated with an SVID. */
  spiffeId?: string;
  /** Absent for a machine. */
  user?: {
    subject: Subject;
    authenticatedAt: Date;
    /** Present if an ID token is due. */
    idTokenClaims?: Record<string, unknown>;
  };
  /** A refresh token keeps all that was granted, however far one access token is narrowed. */
  refresh?: {
    familyId: string;
    scope: string[];
    audience: string[];
    /** Called once all is signed, so that a key which is out of order does not cost the client what it spends. */
    mint: () => RefreshToken | Promise<RefreshToken>;
  };
}

export interface TokenAnswer {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: Seconds;
  scope: string;
  refresh_token?: string;
  id_token?: string;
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

/** The last steps of every grant: sign, record and audit, answer. */
@Injectable()
export class TokenIssuer {
  private readonly issued: ReturnType<Metrics['counter']>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly ring: KeyRing,
    private readonly store: Store,
    private readonly audit: Audit,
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
          spiffeId: entitlement.spiffeId,
        },
      }),
    ]);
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
    const { grantType, client, scope, audience, user, refresh } = entitlement;
    const { roles, tenant } = user?.subject.user ?? client;
    const lifetime = client.accessTokenLifetime ?? this.config.accessTokenLifetime;
    const signer = await this.ring.signer(lifetime);
    const iat = toEpochSeconds(issuedAt);
    const exp = iat + lifetime;
    const record: TokenRecord = {
      tokenId: orderedId(issuedAt),
      type: 'access_token',
      subjectId: user?.subject.subjectId ?? client.clientId,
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
      familyId: refresh?.familyId,
      authenticatedAt: user?.authenticatedAt,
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
    });
    return { record, value };
  }

  private refreshRecord(
    { keyId, senderConstraint, senderKeyThumbprint, ...access }: TokenRecord,
    refresh: NonNullable<Entitlement['refresh']> & RefreshToken,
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
    const algorithm = client.idTokenSignedResponseAlg ?? DEFAULT_ID_TOKEN_ALGORITHM;
    const digest = createHash(AT_HASH_DIGESTS[algorithm]).update(accessToken).digest();
    const iat = toEpochSeconds(issuedAt);
    return signJwt(await this.ring.signer(this.config.identityTokenLifetime, algorithm), 'JWT', {
      ...user.idTokenClaims,
      iss: this.config.issuer,
      aud: client.clientId,
      iat,
      exp: iat + this.config.identityTokenLifetime,
      auth_time: toEpochSeconds(user.authenticatedAt),
      at_hash: digest.subarray(0, digest.length / 2).toString('base64url'),
    });
  }
}

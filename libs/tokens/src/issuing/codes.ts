import { Injectable } from '@nestjs/common';
import { Audit, sha256, Store, type Origin, type Seconds, type TokenRecord } from '#platform';
import { OpaqueTokens, type OpaqueToken } from './opaque-tokens.js';

type Fields = Pick<
  TokenRecord,
  | 'subjectId'
  | 'clientId'
  | 'scope'
  | 'audience'
  | 'tenant'
  | 'authenticatedAt'
  | 'amr'
  | 'sessionId'
  | 'conditions'
  | 'claims'
>;

/** Issues authorization and device codes, which are on record like any token. Each heads a family. */
@Injectable()
export class Codes {
  constructor(
    private readonly opaque: OpaqueTokens,
    private readonly store: Store,
    private readonly audit: Audit,
  ) {}

  async issue(
    type: 'authorization_code' | 'device_code',
    fields: Fields,
    lifetime: Seconds,
    origin: Origin,
  ): Promise<OpaqueToken> {
    const createdAt = new Date();
    const { tokenId, value } = this.opaque.make(type, createdAt);
    const { clientId, subjectId, scope, audience } = fields;
    const expiresAt = new Date(createdAt.getTime() + lifetime * 1000);
    await Promise.all([
      this.store.tokens.insert([
        {
          ...fields,
          tokenId,
          type,
          grantType: type,
          scope: scope.toSorted(),
          status: 'valid',
          createdAt,
          expiresAt,
          familyId: tokenId,
          secretHash: sha256(value),
        },
      ]),
      this.audit.require({
        event: 'code.issued',
        outcome: 'success',
        origin,
        clientId,
        subjectId: subjectId || undefined,
        details: { type, tokenId, scope, audience },
      }),
    ]);
    return { tokenId, value };
  }
}

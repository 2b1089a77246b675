import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, orderedId, Store, type Config, type TokenRecord } from '#platform';
import { confirmationOf, KeyRing, Revocations, signJwt } from '#trust';
import { toEpochSeconds } from '../issuing/index.js';
import type { Challenge } from './challenge.js';

function lineageOf({ subjectId, requester, lineage }: Challenge): TokenRecord['lineage'] {
  // With a SPIFFE ID for its `sub`, a verifier could not tell that the subject's revocation concerns it.
  if (requester === subjectId) return lineage;
  return [...(lineage ?? []), { category: 'subject', revocationId: subjectId }];
}

@Injectable()
export class ActionTokens {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly ring: KeyRing,
    private readonly revocations: Revocations,
    private readonly store: Store,
  ) {}

  async sign(challenge: Challenge, createdAt: Date): Promise<{ poa: string; record: TokenRecord }> {
    const { subjectId, requester, client_id, audience, tenant, sender, approvers } = challenge;
    const { tokenLifetime } = this.config.approvals;
    const [signer, iat] = [await this.ring.signer(tokenLifetime), toEpochSeconds(createdAt)];
    const record: TokenRecord = {
      tokenId: orderedId(createdAt),
      type: 'action_token',
      subjectId,
      clientId: client_id,
      scope: [challenge.action],
      audience: [audience],
      grantType: 'approval',
      status: 'valid',
      createdAt,
      expiresAt: new Date((iat + tokenLifetime) * 1000),
      tenant,
      keyId: signer.keyId,
      ...sender,
      lineage: lineageOf(challenge),
    };
    const poa = await signJwt(signer, 'poa+jwt', {
      iss: this.config.issuer,
      sub: requester,
      aud: audience,
      iat,
      exp: iat + tokenLifetime,
      jti: record.tokenId,
      client_id,
      tenant,
      act: challenge.action,
      leg: challenge.legal_basis,
      con: challenge.constraints,
      apr:
        approvers.length > 0
          ? approvers.map(({ approver_id, approved_at }) => ({ approver_id, approved_at }))
          : undefined,
      payload_sha256: challenge.payload_sha256,
      cnf: confirmationOf(sender),
    });
    return { poa, record };
  }

  async record(record: TokenRecord): Promise<void> {
    await this.revocations.link(record);
    await this.store.tokens.insert([record]);
    await this.revocations.catchUp(record);
  }
}

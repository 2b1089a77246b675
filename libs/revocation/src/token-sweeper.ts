import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { allPages, Store, type RevocationEntry, type TokenFilter, type TokenRecord } from '#storage';
import { denies } from './rules.js';

const BATCH_SIZE = 500;

const FILTER_FIELD = { token: 'familyId', subject: 'subjectId', client: 'clientId', key: 'keyId' } as const;

/** The fields by which a `token` entry describes its token. */
export function describeToken(
  token: TokenRecord,
): Pick<RevocationEntry, 'category' | 'revocationId' | 'tokenType' | 'clientId' | 'subjectId' | 'expiresAt'> {
  const { tokenId, type, clientId, subjectId, expiresAt } = token;
  return { category: 'token', revocationId: tokenId, tokenType: type, clientId, subjectId, expiresAt };
}

/** Brings token records in line with an entry. The entry alone already denies them; this makes the record say so. */
@Injectable()
export class TokenSweeper {
  constructor(private readonly store: Store) {}

  /** @param readAt when the entry was read: a later token may be one that a reinstatement has since allowed */
  async sweep(entry: RevocationEntry, readAt: Date): Promise<void> {
    const { category, revocationId, revokedAt, revokedReason, revokedReasonDescription, metadata } = entry;
    const cause = { revokedAt, revokedReason, revokedReasonDescription };
    const mark = (tokenIds: string[]): Promise<void> =>
      this.store.tokens.revoke(tokenIds, { ...cause, revokedMetadata: metadata });
    if (entry.tokenType === 'access_token') return mark([revocationId]);

    const filter: TokenFilter = { [FILTER_FIELD[category]]: revocationId, status: 'valid' };
    for await (const page of allPages(
      (request) => this.store.tokens.page(filter, request, new Date()),
      BATCH_SIZE,
    )) {
      const denied = page.filter(
        ({ createdAt }) => denies(entry, createdAt) && (category === 'token' || createdAt <= readAt),
      );
      if (denied.length === 0) continue;
      // A token does not name its family, so each member gets an entry of its own.
      if (category === 'token') {
        await this.store.revocations.insert(
          denied.map((token) => ({ ...describeToken(token), ...cause, metadata, version: 1 })),
        );
      }
      await mark(denied.map(({ tokenId }) => tokenId));
      await yieldToRequests();
    }
  }
}

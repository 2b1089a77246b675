import { Injectable } from '@nestjs/common';
import { generateSecret, sameDigest, SecretBox, sha256 } from '#secrets';
import { orderedId, Store, type TokenRecord } from '#storage';

/** `rt_<256 bits>_<tokenId>`. The id finds the record, which holds only a hash of the whole. */
const FORMAT = /^rt_[\w-]{43}_([\da-f-]{36})$/;

export interface RefreshToken {
  tokenId: string;
  value: string;
}

/** Makes and recognises the values of refresh tokens. */
@Injectable()
export class RefreshTokens {
  constructor(
    private readonly store: Store,
    private readonly box: SecretBox,
  ) {}

  first(now: Date): RefreshToken {
    const tokenId = orderedId(now);
    return { tokenId, value: `${generateSecret('rt')}_${tokenId}` };
  }

  /**
   * A successor is derived from the token that it replaces, under the store's key. A retry inside the grace period
   * therefore gets the same successor again: a family never forks, and no usable value has to be stored.
   */
  successor(spentValue: string, tokenId: string): RefreshToken {
    const secret = Buffer.from(this.box.digest('refresh token', spentValue, tokenId), 'hex').toString(
      'base64url',
    );
    return { tokenId, value: `rt_${secret}_${tokenId}` };
  }

  /** The record of a presented value, whatever its status. */
  async find(value: string): Promise<TokenRecord | undefined> {
    const tokenId = FORMAT.exec(value)?.[1];
    const record = tokenId ? await this.store.tokens.get(tokenId) : undefined;
    return record?.secretHash && sameDigest(record.secretHash, sha256(value)) ? record : undefined;
  }
}

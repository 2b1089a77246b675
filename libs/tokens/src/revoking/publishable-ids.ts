import { Injectable } from '@nestjs/common';
import { holdsSecret, LIMITS, Problem, Store, type RevocationTarget } from '#platform';
import { KeyAdmin, Revocations } from '#trust';

function doubtAbout(id: string): string | undefined {
  if (/^(ak_[\w-]{43}|api-key:)/.test(id))
    return 'names an API key. End that with: authority api-keys revoke ID';
  if (holdsSecret(id))
    return 'must be an id, not the token itself or a secret: it is published in the bundle';
  return Buffer.byteLength(id) > LIMITS.idBytes ? `must be at most ${LIMITS.idBytes} bytes` : undefined;
}

/** Keeps a credential that was pasted as an id out of the bundle. Its form cannot decide, since an id may have any. */
@Injectable()
export class PublishableIds {
  constructor(
    private readonly revocations: Revocations,
    private readonly keys: KeyAdmin,
    private readonly store: Store,
  ) {}

  async check(target: RevocationTarget): Promise<void> {
    const doubt = doubtAbout(target.revocationId);
    if (doubt && !(await this.isOnRecord(target))) throw Problem.ofField('revocationId', doubt);
  }

  private async isOnRecord({ category, revocationId }: RevocationTarget): Promise<boolean> {
    if (category === 'token') return false;
    if (category === 'key') return this.keys.knows(revocationId);
    // A client that was deleted has left its entry behind.
    const entries = await this.revocations.find([
      { category: 'client', revocationId },
      { category: 'subject', revocationId },
    ]);
    return (
      entries.length > 0 ||
      (await this.store.collection('clients').get(revocationId)) !== undefined ||
      (category === 'subject' && (await this.revocations.hasTokens(revocationId)))
    );
  }
}

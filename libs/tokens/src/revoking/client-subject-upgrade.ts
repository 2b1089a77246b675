import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { allPages, Store, SUBJECT_PREFIX } from '#platform';
import { Revocations } from '#trust';

const DONE = 'client-subjects-widened';

/**
 * A store of release 0.1 may have a `subject` entry for a client's id with no `client` entry beside it. That denies
 * the client's own tokens and misses those of its users, so the first start adds the missing entries.
 */
@Injectable()
export class ClientSubjectUpgrade implements OnApplicationBootstrap {
  constructor(
    private readonly revocations: Revocations,
    private readonly store: Store,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const [meta, clients] = [this.store.collection<true>('meta'), this.store.collection('clients')];
    if (await meta.get(DONE)) return;
    for await (const page of allPages((request) => this.store.revocations.page(request, 'subject'), 2000))
      for (const entry of page.filter(({ revocationId }) => !revocationId.startsWith(SUBJECT_PREFIX)))
        if (await clients.get(entry.revocationId)) await this.revocations.extendToClient(entry);
    await meta.insert(DONE, true);
  }
}

import { Injectable } from '@nestjs/common';
import { coalesce, Store, type Collection } from '#platform';

const ID = 'revocations-changed';

/** Changes after entries have, and before that is acknowledged. An export that finds it unchanged need read no entry. */
@Injectable()
export class ChangeMark {
  private readonly meta: Collection<true>;

  /** A write that loses needs no retry: the one that won also came after our entries. */
  readonly advance = coalesce(async () => {
    const current = await this.meta.get(ID);
    await (current ? this.meta.replace(ID, current.version, true) : this.meta.insert(ID, true));
  });

  constructor(store: Store) {
    this.meta = store.collection('meta');
  }

  async read(): Promise<string> {
    return (await this.meta.get(ID))?.version ?? '';
  }
}

import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { allPages, Logger, retryOnConflict, Store, type Collection } from '#platform';
import { PolicyAdmin } from '../policy/index.js';
import type { Client } from './client.js';
import { ClientRegistry } from './client-registry.js';

const SWEPT_MARK = 'deleted-clients-swept';

/** Ends what other records give a client by its id, so that nothing passes to a later client with that id. */
@Injectable()
export class ClientRights implements OnApplicationBootstrap {
  private readonly clients: Collection<Client>;

  constructor(
    private readonly policy: PolicyAdmin,
    private readonly registry: ClientRegistry,
    private readonly store: Store,
    private readonly logger: Logger,
  ) {
    this.clients = store.collection('clients');
  }

  /** Once for a store, ends the rights that an earlier release left behind when it deleted a client. */
  async onApplicationBootstrap(): Promise<void> {
    const meta = this.store.collection<boolean>('meta');
    if (await meta.get(SWEPT_MARK)) return;
    const named = new Set(await this.policy.favoured());
    for await (const { value } of this.clients.all())
      for (const id of value.exchangeFrom ?? []) named.add(id);
    // A deleted client leaves a revocation entry. One that is named before it is first made has none.
    for await (const entries of allPages((request) => this.store.revocations.page(request, 'client'), 500)) {
      for (const { revocationId: clientId } of entries) {
        if (!named.has(clientId) || (await this.clients.get(clientId))) continue;
        await this.end(clientId);
        this.logger.warn('Removed the roles, rules and exchanges that still named a deleted client', {
          clientId,
        });
      }
    }
    await meta.insert(SWEPT_MARK, true);
  }

  async end(clientId: string): Promise<void> {
    await this.policy.forgetClient(clientId);
    for await (const { id, value } of this.clients.all())
      if (value.exchangeFrom?.includes(clientId)) await this.dropSource(id, clientId);
  }

  private async dropSource(exchangerId: string, sourceId: string): Promise<void> {
    await retryOnConflict(async () => {
      const stored = await this.clients.get(exchangerId);
      if (!stored) return true;
      const exchangeFrom = stored.value.exchangeFrom?.filter((each) => each !== sourceId);
      const changed = { ...stored.value, exchangeFrom, updatedAt: new Date().toISOString() };
      return (await this.clients.replace(exchangerId, stored.version, changed)) || undefined;
    });
    this.registry.forget(exchangerId);
  }
}

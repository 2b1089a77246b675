import { Inject, Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Chain, coalesce, CONFIG, Jobs, Logger, nextEventId, Pruning, Store, type Config } from '#platform';
import { toEpochSeconds } from '#tokens';
import { KeyRing, signJwt } from '#trust';
import { CHECKPOINT_TYPE, type Checkpoint } from './checkpoint.js';
import { Ledger } from './ledger.js';

/** Seals this replica's events. The heads also go into the ledger, from which an export seals them again with the key that is then active. */
@Injectable()
export class Checkpoints implements OnModuleDestroy {
  readonly seal = coalesce(async () => {
    // A download's event is written after its answer, and may still be on its way.
    await this.store.idle();
    const heads = [...this.chain.unsealed.values()];
    if (heads.length === 0) return;
    await this.ledger.note(heads);
    const eventId = nextEventId(new Date());
    const line = { checkpoint: await this.sign({ heads }, 0), eventId };
    await this.store.audit.append({ eventId, event: JSON.stringify(line) });
    for (const head of heads)
      if (this.chain.unsealed.get(head.id) === head) this.chain.unsealed.delete(head.id);
    this.logger.debug('audit.checkpoint', { heads });
  });

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly chain: Chain,
    private readonly ring: KeyRing,
    private readonly ledger: Ledger,
    private readonly store: Store,
    private readonly logger: Logger,
    jobs: Jobs,
    pruning: Pruning,
  ) {
    jobs.every(config.audit.checkpointInterval, 'seal the audit trail', this.seal);
    pruning.beforeAudit((now) => ledger.prune(now.getTime() - config.storage.retention.audit * 1000));
  }

  async onModuleDestroy(): Promise<void> {
    await this.seal().catch(() => this.logger.warn('The last audit events could not be sealed'));
  }

  /** @param lifetime for how long the key is to stay published */
  async sign(fields: Omit<Checkpoint, 'iss' | 'iat'>, lifetime: number): Promise<string> {
    return signJwt(await this.ring.signer(lifetime), CHECKPOINT_TYPE, {
      iss: this.config.issuer,
      iat: toEpochSeconds(new Date()),
      ...fields,
    });
  }
}

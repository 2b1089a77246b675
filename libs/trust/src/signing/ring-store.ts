import { Inject, Injectable } from '@nestjs/common';
import {
  Audit,
  coalesce,
  CONFIG,
  Store,
  StoreUnavailableError,
  type Collection,
  type Config,
  type SigningAlgorithm,
} from '#platform';
import { Revocations, type Requester } from '../revocation/index.js';
import { DEFAULT_ID_TOKEN_ALGORITHM } from './algorithms.js';
import { KeyMaterial } from './key-material.js';
import { planRotation } from './lifecycle.js';
import { keyNamed, withKey, type Ring } from './ring-record.js';

const ID = 'ring';

/** A replica that has not seen the stored ring for this long looks again before it signs. */
const MAX_AGE_MS = 2000;

type Change = (ring: Ring) => Ring | Promise<Ring>;

/** Reads and changes the stored signing keys. Each change also takes any rotation step that is due, in the same write. */
@Injectable()
export class RingStore {
  private readonly stored: Collection<Ring>;
  private seen: { ring: Ring; at: number };
  private queue: Promise<unknown> = Promise.resolve();
  private lastOutage?: StoreUnavailableError;

  /** The ring as it is now. */
  readonly read = coalesce(async () => {
    const at = performance.now();
    return this.adopt(
      (this.config.signing.enabled && (await this.stored.get(ID))?.value) || this.seen.ring,
      at,
    );
  });

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly material: KeyMaterial,
    private readonly revocations: Revocations,
    private readonly audit: Audit,
    store: Store,
  ) {
    this.stored = store.collection('keys');
    const { algorithm } = config.signing;
    const ring = {
      keys: [],
      gone: [],
      algorithm,
      configuredAlgorithm: algorithm,
      idTokenAlgorithms: [DEFAULT_ID_TOKEN_ALGORITHM],
    } satisfies Ring;
    this.seen = { ring, at: -Infinity };
  }

  /** The ring as it was last seen, however long ago. */
  get last(): Ring {
    return this.seen.ring;
  }

  recent(): Ring | Promise<Ring> {
    return performance.now() - this.seen.at < MAX_AGE_MS ? this.seen.ring : this.read();
  }

  /** `change` may run more than once. With none, only what is due is done. */
  update(change: Change = (ring) => ring, requester: Requester = {}): Promise<Ring> {
    // One at a time on this replica, so that its own changes never lose to each other.
    const earlierOutage = this.lastOutage;
    const updated = this.queue.then(() => {
      // All who waited behind an outage share it. Otherwise each would wait out the store's timeout in turn.
      if (this.lastOutage && this.lastOutage !== earlierOutage) throw this.lastOutage;
      return this.write(change, requester);
    });
    this.queue = updated.catch((error: unknown) => {
      if (error instanceof StoreUnavailableError) this.lastOutage = error;
    });
    return updated;
  }

  async offerForIdTokens(algorithm: SigningAlgorithm): Promise<void> {
    await this.update((ring) =>
      ring.idTokenAlgorithms.includes(algorithm)
        ? ring
        : { ...ring, idTokenAlgorithms: [...ring.idTokenAlgorithms, algorithm] },
    );
  }

  private async write(change: Change, requester: Requester): Promise<Ring> {
    let before = this.seen.ring;
    const readAt = performance.now();
    const next = async (stored: Ring | undefined): Promise<Ring> => {
      before = stored ?? this.seen.ring;
      return this.settle(await change(before));
    };
    // Throw-away keys never reach the store.
    const after = await (this.config.signing.enabled ? this.stored.update(ID, next) : next(undefined));
    if (after === before) return this.adopt(after, readAt);
    this.adopt(after, performance.now());
    await this.announce(before, after, requester);
    return after;
  }

  private async settle(changed: Ring): Promise<Ring> {
    const entries = await this.revocations.find(
      changed.keys.map(({ keyId }) => ({ category: 'key', revocationId: keyId })),
    );
    const due =
      changed.staged && changed.staged.at <= Date.now() ? keyNamed(changed, changed.staged.keyId) : undefined;
    const circumstances = {
      holdStaged:
        !due ||
        (await this.material.open(due).then(
          () => false,
          () => true,
        )),
      rotateEvery: this.config.signing.rotateEvery,
      revokedIds: entries.map((entry) => entry.revocationId),
      now: Date.now(),
    };
    let { ring, needs } = planRotation(changed, circumstances);
    while (needs.length > 0) {
      const made = await Promise.all(needs.map((algorithm) => this.material.generate(algorithm)));
      ({ ring, needs } = planRotation(made.reduce(withKey, ring), circumstances));
    }
    return ring;
  }

  /** An older reading that arrives late does not displace a newer one. */
  private adopt(ring: Ring, at: number): Ring {
    if (at >= this.seen.at) this.seen = { ring, at };
    return this.seen.ring;
  }

  private async announce(before: Ring, after: Ring, requester: Requester): Promise<void> {
    const ids = new Set([...before.keys, ...after.keys].map(({ keyId }) => keyId));
    const changes = [...ids]
      .map((keyId) => ({
        keyId,
        from: keyNamed(before, keyId)?.status,
        to: keyNamed(after, keyId)?.status ?? ('removed' as const),
      }))
      .filter(({ from, to }) => from !== to);
    if (changes.length > 0)
      await this.audit.record({
        event: 'key.changed',
        outcome: 'success',
        ...requester,
        details: { changes },
      });
  }
}

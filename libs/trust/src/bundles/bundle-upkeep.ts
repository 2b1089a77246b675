import { Inject, Injectable } from '@nestjs/common';
import {
  Audit,
  CONFIG,
  Jobs,
  LIMITS,
  Metrics,
  Readiness,
  Store,
  UnavailableError,
  type Config,
} from '#platform';
import { ChangeMark } from '../revocation/index.js';
import { Drafter, type Drafted } from './drafter.js';
import { FoldStore } from './fold-store.js';
import { needsAttention, type Usage } from './usage.js';
import { UsageStore } from './usage-store.js';

/** A replica that dies while it measures holds up the others for this long. */
const CLAIM_MS = 30_000;
/** Measuring takes at most about a tenth of one core. */
const REST_FACTOR = 10;
const BYTES_PER_REST_MS = 500;
const MAX_REST_MS = 60_000;
const STALE_AFTER_MS = { calm: 600_000, strained: 30_000 };

/** A small bundle that was slow to measure met a busy server, which is no reason to put off a warning. */
function restAfter({ measuredAt, bytes }: Usage): number {
  return Math.min(
    (Date.now() - Date.parse(measuredAt)) * REST_FACTOR,
    bytes / BYTES_PER_REST_MS,
    MAX_REST_MS,
  );
}

/** Measures the bundle whether or not anyone exports it, stores its folds, and warns before a share is full. */
@Injectable()
export class BundleUpkeep {
  private latest?: Usage;

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly drafter: Drafter,
    private readonly folds: FoldStore,
    private readonly surveys: UsageStore,
    private readonly mark: ChangeMark,
    private readonly store: Store,
    private readonly audit: Audit,
    jobs: Jobs,
    metrics: Metrics,
    readiness: Readiness,
  ) {
    if (!config.signing.enabled) return;
    jobs.every(2, 'measure the bundle', (stopping) => this.measureIfDue(stopping));
    metrics.gauge(
      'bundle_bytes',
      'Size of the revocation bundle when it was last measured.',
      () => this.latest?.bytes ?? 0,
    );
    metrics.gauge(
      'bundle_limit_bytes',
      'Size of the largest revocation bundle that a verifier accepts.',
      () => LIMITS.bundleBytes,
    );
    metrics.gauge(
      'bundle_shares_nearly_full',
      'Shares (size quotas) of the revocation bundle that are at least three quarters full, counted up to 20.',
      () => this.latest?.nearlyFull.length ?? 0,
    );
    metrics.gauge(
      'bundle_folds',
      'Folds (single bundle entries that replace many revoked tokens) made or widened in the last 24 hours.',
      () => this.latest?.foldCount ?? 0,
    );
    readiness.register('bundle', () => this.checkRoom(), 'degraded');
  }

  /** Keeps what a draft has measured, so that an export spares the job its next round. */
  async note(drafted: Drafted, mark: string): Promise<void> {
    const { usage } = drafted;
    const staleAt = Date.now() + STALE_AFTER_MS[needsAttention(usage) ? 'strained' : 'calm'];
    const needsTidying = drafted.draft.newFolds.size > 0 || drafted.surplus.isLarge;
    // Putting the job off is safe only while it has nothing to do.
    await this.surveys.save({
      usage,
      mark,
      ...(needsTidying ? { staleAt: 0 } : { staleAt, notBefore: Date.now() + restAfter(usage) }),
    });
    this.latest = usage;
  }

  /** The answer is public, so it names nobody. */
  private checkRoom(): Promise<void> {
    if (!this.latest || !needsAttention(this.latest)) return Promise.resolve();
    const what =
      this.latest.nearlyFull.length > 0
        ? 'A share of the bundle is nearly full'
        : 'The bundle holds folded entries';
    return Promise.reject(new UnavailableError(`${what}. See: authority revoke usage`));
  }

  private async measureIfDue(stopping: AbortSignal): Promise<void> {
    const [survey, mark, startedAt] = [await this.surveys.get(), await this.mark.read(), Date.now()];
    this.latest = survey?.value.usage;
    const { notBefore = 0, staleAt = 0, mark: measuredMark } = survey?.value ?? {};
    if (startedAt < notBefore || (mark === measuredMark && startedAt < staleAt)) return;
    if (!(await this.surveys.claim(survey, startedAt + CLAIM_MS))) return;

    const drafted = await this.drafter.draft(mark);
    const restMs = restAfter(drafted.usage);
    await this.note(drafted, mark);
    await this.tidy(drafted, stopping);
    await this.surveys.save({ notBefore: Date.now() + restMs });
  }

  private async tidy({ draft, surplus }: Drafted, stopping: AbortSignal): Promise<void> {
    for (const fold of draft.newFolds.values()) {
      if (stopping.aborted) return;
      await this.folds.widen(fold);
      const { category, revocationId, reinstatedAt, expiresAt } = fold;
      await this.audit.record({
        event: 'bundle.folded',
        outcome: 'success',
        ...(category === 'client' ? { clientId: revocationId } : { subjectId: revocationId }),
        details: { category, reinstatedAt, expiresAt },
      });
    }
    if (!surplus.isLarge) return;
    const details = await surplus.removeFrom(this.store, stopping);
    await this.audit.record({ event: 'bundle.compacted', outcome: 'success', details });
  }
}

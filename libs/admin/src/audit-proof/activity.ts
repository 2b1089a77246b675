import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { z } from 'zod';
import { Audit, coalesce, Jobs, oneOf, retryOnConflict, Store, type Collection } from '#platform';

const [MINUTE_MS, HOUR_MS] = [60_000, 3_600_000];
const KEPT_MS = 8 * 24 * HOUR_MS;
const RANGES = {
  hour: { steps: 60, stepMs: MINUTE_MS },
  day: { steps: 48, stepMs: 30 * MINUTE_MS },
  week: { steps: 56, stepMs: 3 * HOUR_MS },
};

export const activityQuery = z.strictObject({ range: oneOf(['hour', 'day', 'week']).default('hour') });
export const activityView = z.object({
  stepSeconds: z.int(),
  steps: z.array(z.object({ from: z.iso.datetime(), issued: z.int(), refused: z.int() })),
});

export type ActivityView = z.output<typeof activityView>;
/** By the time at which a minute starts. */
type Counts = Record<string, { issued: number; refused: number }>;

function floor(ms: number, stepMs: number): number {
  return ms - (ms % stepMs);
}

/** Counts token requests by the minute, for all replicas, in one record an hour. A crash loses the last few seconds. */
@Injectable()
export class Activity implements OnModuleDestroy {
  private readonly hours: Collection<Counts>;
  private unsaved: Counts = {};

  private readonly save = coalesce(async () => {
    const minutes = Object.entries(this.unsaved);
    this.unsaved = {};
    for (const [minute, counts] of minutes) await retryOnConflict(() => this.add(minute, counts));
  });

  constructor(store: Store, audit: Audit, jobs: Jobs) {
    this.hours = store.collection('activity');
    jobs.every(10, 'save the counts of tokens', this.save);
    audit.onEvent((event) => {
      if (event !== 'token.issued' && event !== 'token.refused') return;
      const counts = (this.unsaved[String(floor(Date.now(), MINUTE_MS))] ??= { issued: 0, refused: 0 });
      counts[event === 'token.issued' ? 'issued' : 'refused']++;
    });
  }

  async onModuleDestroy(): Promise<void> {
    await this.save().catch(() => undefined);
  }

  async read(range: keyof typeof RANGES): Promise<ActivityView> {
    await this.save();
    const { steps: length, stepMs } = RANGES[range];
    const start = floor(Date.now(), stepMs) - (length - 1) * stepMs;
    const steps = Array.from({ length }, (_, index) => ({
      from: new Date(start + index * stepMs).toISOString(),
      issued: 0,
      refused: 0,
    }));
    const { items } = await this.hours.page({
      limit: KEPT_MS / HOUR_MS,
      after: String(floor(start, HOUR_MS) - 1),
    });
    for (const [minute, { issued, refused }] of items.flatMap(({ value }) => Object.entries(value))) {
      const step = steps[Math.floor((Number(minute) - start) / stepMs)];
      if (step) [step.issued, step.refused] = [step.issued + issued, step.refused + refused];
    }
    return { stepSeconds: stepMs / 1000, steps };
  }

  private async add(minute: string, more: Counts[string]): Promise<true | undefined> {
    const hour = floor(Number(minute), HOUR_MS);
    const [stored, expiresAt] = [await this.hours.get(String(hour)), new Date(hour + KEPT_MS)];
    const { issued = 0, refused = 0 } = stored?.value[minute] ?? {};
    const next = {
      ...stored?.value,
      [minute]: { issued: issued + more.issued, refused: refused + more.refused },
    };
    return (
      (await (stored
        ? this.hours.replace(stored.id, stored.version, next, expiresAt)
        : this.hours.insert(String(hour), next, expiresAt))) || undefined
    );
  }
}

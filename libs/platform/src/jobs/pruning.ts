import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, type Config } from '../config/index.js';
import { pruneStore, Store } from '../storage/index.js';
import { Metrics } from '../telemetry/index.js';
import { Jobs } from './jobs.js';

@Injectable()
export class Pruning {
  private readonly preparations: ((now: Date) => Promise<unknown>)[] = [];

  constructor(@Inject(CONFIG) { storage }: Config, jobs: Jobs, store: Store, metrics: Metrics) {
    const pruned = metrics.counter(
      'pruned_records_total',
      'Records deleted from the store because their retention period ended.',
      [],
    );
    jobs.every(storage.pruneInterval, 'prune', async (stopping) => {
      const now = new Date();
      // A retention that reaches back to 1970 keeps every event.
      let retention = { ...storage.retention, audit: now.getTime() / 1000 };
      try {
        for (const prepare of this.preparations) await prepare(now);
        retention = storage.retention;
      } finally {
        pruned.inc(await pruneStore(store, retention, now, stopping));
      }
    });
  }

  /** No audit event is deleted unless this has succeeded. */
  beforeAudit(prepare: (now: Date) => Promise<unknown>): void {
    this.preparations.push(prepare);
  }
}

import { Global, Inject, Module } from '@nestjs/common';
import { CONFIG, type Config } from '#config';
import { pruneStore, Store } from '#storage';
import { Metrics } from '#telemetry';
import { Jobs } from './jobs.js';

@Global()
@Module({ providers: [Jobs], exports: [Jobs] })
export class JobsModule {
  constructor(@Inject(CONFIG) { storage }: Config, jobs: Jobs, store: Store, metrics: Metrics) {
    const pruned = metrics.counter(
      'pruned_records_total',
      'Records deleted at the end of their retention.',
      [],
    );
    jobs.every(storage.pruneInterval, 'prune', async (stopping) => {
      pruned.inc(await pruneStore(store, storage.retention, new Date(), stopping));
    });
  }
}

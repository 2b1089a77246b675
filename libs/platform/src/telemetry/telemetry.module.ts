import { Global, Module } from '@nestjs/common';
import { Store } from '../storage/index.js';
import { Metrics } from './metrics.js';
import { Readiness } from './readiness.js';
import { TelemetryController } from './telemetry.controller.js';

@Global()
@Module({
  controllers: [TelemetryController],
  providers: [Metrics, Readiness],
  exports: [Metrics, Readiness],
})
export class TelemetryModule {
  constructor(readiness: Readiness, store: Store) {
    readiness.register('store', () => store.ping());
  }
}

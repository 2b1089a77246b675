import { Injectable } from '@nestjs/common';
import { AggregatorRegistry, collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { askPrimary, isWorker } from '../workers/index.js';

const LATENCY_BUCKETS_SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 5];

/** The page is public: a label takes values from a fixed list only, never an id or anything a caller typed. */
@Injectable()
export class Metrics {
  readonly registry = new Registry();

  constructor() {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 100 });
    if (!isWorker) return;
    // Making one is what has a worker answer the primary's questions.
    new AggregatorRegistry();
    AggregatorRegistry.setRegistries(this.registry);
  }

  /** Summed over all workers. */
  text(): Promise<string> {
    return isWorker ? askPrimary('metrics') : this.registry.metrics();
  }

  counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name: `authority_${name}`, help, labelNames, registers: [this.registry] });
  }

  latency<Label extends string>(name: string, help: string, labelNames: Label[]): Histogram<Label> {
    const buckets = LATENCY_BUCKETS_SECONDS;
    return new Histogram({
      name: `authority_${name}`,
      help,
      labelNames,
      buckets,
      registers: [this.registry],
    });
  }

  gauge(name: string, help: string, read: () => number, aggregator: 'sum' | 'first' = 'first'): void {
    const gauge: Gauge = new Gauge({
      name: `authority_${name}`,
      help,
      registers: [this.registry],
      aggregator,
      collect: () => gauge.set(read()),
    });
  }
}

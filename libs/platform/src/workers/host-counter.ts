import { MemoryCounter, type Counter } from './counter.js';
import { askPrimary, isWorker } from './link.js';

/** Counts in memory: this process's, or with several workers the primary's. */
export function hostCounter(): Counter {
  return isWorker
    ? { hit: (...values) => askPrimary('hit', ...values), peek: (...values) => askPrimary('peek', ...values) }
    : new MemoryCounter();
}

import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const RELEASE_AFTER_MS = 2000;
const YOUNG_BYTES = 32 * 1024 * 1024;

/** Loading the code leaves some 50 MB of garbage, which an idle process would keep. */
function releaseMemory(): void {
  setFlagsFromString('--expose-gc');
  (runInNewContext('gc') as (options: object) => void)({
    type: 'major',
    execution: 'sync',
    flavor: 'last-resort',
  });
}

/**
 * Node 24 lets the young generation take 200 MB, and a program cannot set `--max-semi-space-size` for itself. So after
 * each collection this decides whether it may grow further.
 */
function capYoungGeneration(): void {
  let wasFull = false;
  new PerformanceObserver(() => {
    const isFull = getHeapSpaceStatistics().some(
      (space) => space.space_name === 'new_space' && space.space_size >= YOUNG_BYTES,
    );
    if (isFull !== wasFull) setFlagsFromString(`--semi-space-growth-factor=${isFull ? 1 : 2}`);
    wasFull = isFull;
  }).observe({ type: 'gc' });
}

/** For a server that has started. */
export function keepMemorySmall(): void {
  // Where memory is plentiful, V8 lets the heap grow fourfold between collections.
  setFlagsFromString('--heap-growing-percent=50');
  capYoungGeneration();
  setTimeout(releaseMemory, RELEASE_AFTER_MS).unref();
}

import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.ts';

// These tests load the machine for minutes, so `npm test` leaves them out. `--mode short` brings each main fault once.
export default defineConfig(({ mode }) => ({
  ...base,
  test: {
    ...base.test,
    include: ['test/faults/*.spec.ts'],
    provide: { isLong: mode !== 'short' },
    // Only this reporter prints why a test was skipped.
    reporters: 'verbose',
    testTimeout: 240_000,
    hookTimeout: 900_000,
    maxWorkers: 2,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 100 } },
  },
}));

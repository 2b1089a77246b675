import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.ts';

// These tests fetch and build other people's programs, so `npm test` leaves them out.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/interop/*.spec.ts'],
    testTimeout: 300_000,
    hookTimeout: 1_200_000,
    maxWorkers: 2,
  },
});

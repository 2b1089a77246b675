import { defineConfig } from 'vitest/config';

// These tests reach the npm registry and take minutes, so `npm test` leaves them out.
export default defineConfig({
  test: {
    include: ['test/install/*.spec.ts'],
    testTimeout: 420_000,
    hookTimeout: 120_000,
    maxConcurrency: 2,
    expect: { requireAssertions: true },
  },
});

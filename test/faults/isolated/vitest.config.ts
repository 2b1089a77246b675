import { defineConfig } from 'vitest/config';
import base from '../../../vitest.config.ts';

// no-network.spec.ts runs these inside the namespace that it makes.
export default defineConfig({
  ...base,
  test: {
    ...base.test,
    include: ['test/faults/isolated/*.spec.ts'],
    reporters: 'verbose',
    testTimeout: 120_000,
  },
});

import { defineConfig } from 'vitest/config';
import base from '../vitest.config.ts';

// `npm run test:quick` leaves out MongoDB, and the tests that have @slow in their name. `npm test` runs them all.
export default defineConfig({
  ...base,
  test: { ...base.test, provide: { sqliteOnly: true }, testNamePattern: /^(?![^]*@slow)/ },
});

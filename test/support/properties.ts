import fc from 'fast-check';

// Seeded, so that a failure shows on every run and every machine.
fc.configureGlobal({ seed: 9400, numRuns: 200 });

export { fc };

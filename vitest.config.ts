import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: /^#plugins\/(.+)$/, replacement: source('plugins/$1/src/index.ts') },
      { find: /^#([a-z-]+)$/, replacement: source('libs/$1/src/index.ts') },
      { find: /^#([a-z-]+)\/([a-z-]+)$/, replacement: source('libs/$1/src/$2/index.ts') },
      { find: /^authority\/plugin-sdk(.*)$/, replacement: source('libs/plugin-sdk/src$1/index.ts') },
    ],
  },
  test: {
    include: ['{libs,plugins}/*/test/**/*.spec.ts', 'test/{e2e,project}/**/*.spec.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: 120_000,
    hookTimeout: 60_000,
    // Much of the time goes into waiting for servers and clocks.
    maxWorkers: 3,
    expect: { requireAssertions: true, poll: { timeout: 20_000, interval: 100 } },
  },
});

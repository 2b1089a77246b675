import { createRequire } from 'node:module';

export const VERSION = (createRequire(import.meta.url)('authority/package.json') as { version: string })
  .version;

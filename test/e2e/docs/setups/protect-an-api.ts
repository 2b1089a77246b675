import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { blockOf } from '../../../support/docs.ts';

export default function () {
  expect(
    readFileSync('examples/protected-api/server.js', 'utf8'),
    'the code that the guide quotes',
  ).toContain(blockOf('guides/protect-an-api.md', 'new Verifier'));
}

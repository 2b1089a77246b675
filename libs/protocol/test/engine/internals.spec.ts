import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { stagesOf } from '../../src/engine/internals.ts';

const names = (endpoint) => stagesOf(endpoint, async function ours() {}).map(({ name }) => name);
const AUTHENTICATION = ['rejectClientAuthDupes', 'ours'];

test('our client authentication stands in the place of its own, before any grant', () => {
  expect(names('token').slice(3, 5)).toEqual(AUTHENTICATION);
  expect(names('token').at(-1)).toBe('callTokenHandler');
  for (const endpoint of ['introspection', 'revocation']) {
    expect(names(endpoint).slice(-4)).toEqual([
      ...AUTHENTICATION,
      'bound rejectDupes',
      'validateTokenPresence',
    ]);
  }
});

// After an upgrade, read the difference in each file named here against internals.ts, then run `vitest -u`.
test('the internals that we rely on are the ones that were read', () => {
  const files = [
    'actions/token',
    'actions/introspection',
    'actions/revocation',
    'shared/client_auth',
    'shared/selective_body',
    'helpers/als',
    'helpers/oidc_context',
    'helpers/client_schema',
  ];
  const digest = (file) =>
    createHash('sha256')
      .update(readFileSync(createRequire(import.meta.url).resolve(`oidc-provider/lib/${file}.js`)))
      .digest('hex')
      .slice(0, 16);
  expect(Object.fromEntries(files.map((file) => [file, digest(file)]))).toMatchInlineSnapshot(`
    {
      "actions/introspection": "e536fb74c562c4b3",
      "actions/revocation": "28da74d2972f3597",
      "actions/token": "2ff276d41915e7cd",
      "helpers/als": "5f89eae50dbb4590",
      "helpers/client_schema": "77cae3b44d6ef1c6",
      "helpers/oidc_context": "96487619f5f5ecba",
      "shared/client_auth": "ea31ceffbac0e958",
      "shared/selective_body": "0a043eaa509579c1",
    }
  `);
});

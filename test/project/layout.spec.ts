import { readdirSync, readFileSync } from 'node:fs';
import { ESLint } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, test } from 'vitest';
import layout from '../../libs/layout.json' with { type: 'json' };
import nest from '../../nest-cli.json' with { type: 'json' };

const LIBS = Object.keys(layout);
const ENGINE = 'libs/protocol/src/front-channel/engine/a.ts';
const read = (path) => readFileSync(path, 'utf8');

// The project's own configuration, without the rules that need a file on disk and its types.
const eslint = new ESLint({
  overrideConfig: [tseslint.configs.disableTypeChecked],
  ruleFilter: ({ ruleId }) => ruleId === 'authority/layout',
});

async function faultsOf(filePath, code) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  return messages.map(({ message }) => message);
}

const FORMS = [
  (specifier) => `import { A } from '${specifier}';`,
  (specifier) => `import type { A } from '${specifier}';`,
  (specifier) => `import '${specifier}';`,
  (specifier) => `export type { A } from '${specifier}';`,
  (specifier) => `export * from '${specifier}';`,
  (specifier) => `await import('${specifier}');`,
  (specifier) => `await import(\`${specifier}\`);`,
  (specifier) => `type A = import('${specifier}').A;`,
];

test.each([
  ['libs/platform/src/plugin-host/a.ts', '#trust', 'platform may not import trust'],
  ['libs/trust/src/signing/a.ts', '#trust', 'trust may not import trust'],
  ['libs/verifier/src/a.ts', '#platform', 'verifier may not import platform'],
  ['libs/console/src/shell/a.tsx', '#server', 'console may not import server'],
  ['plugins/ldap/src/a.ts', '#platform', 'ldap may not import platform'],
  ['plugins/ldap/src/a.ts', 'authority/verifier', 'only authority/plugin-sdk'],
  ['libs/trust/src/signing/a.ts', '#platform/config', 'Import #platform.'],
  ['libs/trust/src/signing/a.ts', '../../../platform/src/index.js', 'by its #name'],
  ['libs/platform/src/config/a.ts', '../storage/index.js', 'config may not import storage'],
  ['libs/platform/src/storage/mongo/a.ts', '../../http/index.js', 'storage may not import http'],
  ['libs/platform/src/config/a.ts', './../storage/index.js', 'config may not import storage'],
  ['libs/platform/src/config/a.ts', '../index.js', 'stands above all folders'],
  ['libs/platform/src/http/a.ts', '../config/duration.js', 'through its index.ts'],
  ['libs/protocol/src/grants/a.ts', 'oidc-provider', 'imports oidc-provider'],
  ['libs/protocol/src/back-channel/a.ts', 'oidc-provider', 'imports oidc-provider'],
  [ENGINE, 'oidc-provider/lib/helpers/als.js', 'none of its own files'],
])('the linter refuses that %s imports %s, in any form', async (file, specifier, message) => {
  for (const form of FORMS)
    expect(await faultsOf(file, form(specifier)), form(specifier)).toEqual([
      expect.stringContaining(message),
    ]);
});

test.each([
  ['libs/trust/src/signing/a.ts', '#platform'],
  ['libs/trust/src/signing/a.ts', '../revocation/index.js'],
  ['libs/platform/src/storage/mongo/a.ts', '../store.js'],
  ['libs/tokens/src/a.module.ts', './records/token-inspector.js'],
  ['apps/cli/src/a.ts', '#platform/config'],
  [ENGINE, 'oidc-provider'],
])('the linter lets %s import %s', async (file, specifier) => {
  for (const form of FORMS) expect(await faultsOf(file, form(specifier))).toEqual([]);
});

test.each(["'#trust' as const", "'#' + 'trust'", 'name', '`${name}`'])(
  'the linter refuses import(%s)',
  async (source) => {
    expect(await faultsOf('libs/platform/src/config/a.ts', `await import(${source});`)).toEqual([
      expect.stringContaining('plain string'),
    ]);
  },
);

test.each([
  'provider.Client.prototype.redirectUriAllowed = allow;',
  "Object.assign(provider.Client['prototype'], patch);",
  'const { prototype: patched } = provider.Client.Schema;',
  'Object.getPrototypeOf(client).redirectUriAllowed = allow;',
])('the linter refuses a patch of oidc-provider: %s', async (code) => {
  expect(await faultsOf(ENGINE, code)).toEqual([expect.stringContaining('patch none of its prototypes')]);
});

test('the linter refuses a lib or a folder that has no place in the order', async () => {
  expect(await faultsOf('libs/utils/src/a.ts', '')).toEqual([expect.stringContaining('not a new lib')]);
  expect(await faultsOf('libs/trust/src/utils/a.ts', '')).toEqual([
    expect.stringContaining('Add the folder'),
  ]);
});

test.each(LIBS)('the order names the folders that %s has, and its README agrees', (lib) => {
  const folders = readdirSync(`libs/${lib}/src`, { withFileTypes: true }).filter((each) =>
    each.isDirectory(),
  );
  expect(folders.map(({ name }) => name).sort()).toEqual(layout[lib].toSorted());
  const readme = read(`libs/${lib}/README.md`);
  expect([...readme.matchAll(/^- `([a-z-]+)`:/gm)].map(([, name]) => name)).toEqual(layout[lib]);
  const [imports] = /^May import[^]*/m.exec(readme);
  expect(LIBS.filter((other) => imports.includes(`\`#${other}\``))).toEqual(LIBS.slice(0, LIBS.indexOf(lib)));
});

test("Nest's project list and the architecture page name the libs in the same order", () => {
  expect(Object.keys(nest.projects)).toEqual(['verifier', 'plugin-sdk', ...LIBS, 'server', 'cli']);
  const linked = read('docs/design/architecture.md').matchAll(
    /^\| \[`[a-z-]+`\]\(\.\.\/\.\.\/libs\/([a-z-]+)\//gm,
  );
  expect([...linked].map(([, lib]) => lib).slice(0, LIBS.length)).toEqual(LIBS);
});

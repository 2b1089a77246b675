import { readFileSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// nest-cli.json lists the projects from the bottom up. Each may import only those before it.
const projects = Object.entries(JSON.parse(readFileSync('nest-cli.json', 'utf8')).projects);

const noReachingOut = {
  regex: '^(\\.\\./)+([\\w-]+/)*src/',
  message: 'Import another project by its #name.',
};
const onlyProtocol = { regex: '^oidc-provider', message: 'Only libs/protocol imports oidc-provider.' };
const oneDeepImporter = { regex: '^oidc-provider/', message: 'Deep imports belong in upstream.ts.' };

function boundary(files, allowed, ...more) {
  const oneWay = {
    regex: `^#(?!(${allowed.join('|')})$)`,
    message: 'Imports go one way: see docs/design/architecture.md.',
  };
  return {
    files,
    rules: { 'no-restricted-imports': ['error', { patterns: [oneWay, noReachingOut, ...more] }] },
  };
}

const boundaries = projects.flatMap(([name, { sourceRoot }], index) => {
  const below = projects.slice(0, index).map(([other]) => other);
  if (name !== 'protocol') return [boundary([`${sourceRoot}/**`], below, onlyProtocol)];
  return [
    boundary([`${sourceRoot}/**`], below, oneDeepImporter),
    boundary([`${sourceRoot}/upstream.ts`], below),
  ];
});

export default defineConfig(
  { ignores: ['**/dist/', 'data/'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['{apps,libs,plugins}/*/src/**/*.{ts,tsx}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      // Nest declares its option types as classes, and expects literals.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['**/test/**'],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  { files: ['libs/*/src/*/assets/*.js'], languageOptions: { globals: globals.browser } },
  boundaries,
  boundary(['plugins/*/src/**'], [], onlyProtocol),
);

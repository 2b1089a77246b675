import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { layoutRule } from './scripts/layout-rule.js';

const PAGE_SCRIPTS = 'libs/*/src/*/assets/*.js';

export default defineConfig(
  { ignores: ['**/dist/', 'data/'] },
  js.configs.recommended,
  // TypeScript's parser takes any syntax, whatever `ecmaVersion` says.
  { ignores: [PAGE_SCRIPTS], extends: [tseslint.configs.recommended] },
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
  // HtmlUnit, the browser of the OpenID conformance suite, must be able to parse them.
  {
    files: [PAGE_SCRIPTS],
    languageOptions: { ecmaVersion: 5, sourceType: 'script', globals: globals.browser },
  },
  {
    files: ['{apps,libs,plugins}/*/src/**'],
    plugins: { authority: { rules: { layout: layoutRule } } },
    rules: { 'authority/layout': 'error' },
  },
);

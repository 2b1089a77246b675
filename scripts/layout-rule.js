// The ESLint rule that keeps imports going one way. libs/layout.json lists the libs, and the folders of each, from the
// bottom up. A cycle needs an import that goes upwards, so refusing those refuses every cycle, type-only ones too.
import { readFileSync } from 'node:fs';
import { posix, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** @type {Record<string, string[] | undefined>} */
const FOLDERS = JSON.parse(readFileSync(new URL('../libs/layout.json', import.meta.url), 'utf8'));
const LIBS = Object.keys(FOLDERS);
const PUBLIC_LIBS = ['verifier', 'plugin-sdk'];
const ENGINE = 'libs/protocol/src/front-channel/engine/';
const PROTOTYPE_NAMES = ['prototype', '__proto__', 'getPrototypeOf', 'setPrototypeOf'];
const PLUGIN_LOADER = 'libs/platform/src/plugin-host/load-plugins.ts';

/**
 * A path from the repository's root, taken apart. `folder` is absent for a file directly in `src`.
 * @typedef {{ path: string, group: string, project: string, folder?: string, inner: string }} Place
 */

/** @type {(path: string) => Place | undefined} */
function placeOf(path) {
  const [, group, project, folder, inner] = /^([^/]+)\/([^/]+)\/src\/(?:([^/]+)\/)?(.+)$/.exec(path) ?? [];
  return group && project && inner ? { path, group, project, folder, inner } : undefined;
}

/** @type {(file: Place) => string[] | undefined} */
function foldersOf({ group, project }) {
  return group === 'libs' ? FOLDERS[project] : undefined;
}

/** @type {(file: Place) => string[]} */
function importableBy({ group, project }) {
  if (group === 'apps') return [...PUBLIC_LIBS, ...LIBS, ...(project === 'cli' ? ['server'] : [])];
  if (group === 'libs' && LIBS.includes(project))
    return [...PUBLIC_LIBS, ...LIBS.slice(0, LIBS.indexOf(project))];
  return [];
}

/** @type {(file: Place) => string | undefined} */
function faultOfPlace(file) {
  if (file.group !== 'libs' || PUBLIC_LIBS.includes(file.project)) return undefined;
  const folders = foldersOf(file);
  if (!folders) return `A new feature is a folder in one of the libs of libs/layout.json, not a new lib.`;
  if (file.folder && !folders.includes(file.folder))
    return `Add the folder ${file.folder} to libs/layout.json, after the folders that it imports.`;
  return undefined;
}

/** @type {(file: Place, specifier: string) => string | undefined} */
function faultOfLibImport(file, specifier) {
  const [lib = '', folder] = specifier.slice(1).split('/');
  if (!importableBy(file).includes(lib))
    return `${file.project} may not import ${lib}: a lib imports only the libs before it in libs/layout.json.`;
  // A lib's index.ts loads all of the lib, which would slow every command.
  if (folder && !file.path.startsWith('apps/cli/'))
    return `Import #${lib}. Only the command imports a single folder of a lib.`;
  return undefined;
}

/** @type {(file: Place, specifier: string) => string | undefined} */
function faultOfRelativeImport(file, specifier) {
  const target = placeOf(posix.join(posix.dirname(file.path), specifier));
  if (target?.group !== file.group || target.project !== file.project)
    return 'Import another lib by its #name, not by its path.';
  const folders = foldersOf(file);
  // The files directly in `src` put the folders together, so they may import any of them.
  if (!folders || !file.folder || target.folder === file.folder) return undefined;
  if (!target.folder) return `${file.folder} may not import ${target.inner}, which stands above all folders.`;
  if (!folders.slice(0, folders.indexOf(file.folder)).includes(target.folder))
    return `${file.folder} may not import ${target.folder}: a folder imports only the folders before it in libs/layout.json.`;
  if (target.inner !== 'index.js') return `Import the folder ${target.folder} through its index.ts.`;
  return undefined;
}

/** @type {(file: Place, specifier: string) => string | undefined} */
function faultOfImport(file, specifier) {
  if (specifier.startsWith('#')) return faultOfLibImport(file, specifier);
  if (specifier.startsWith('.')) return faultOfRelativeImport(file, specifier);
  if (specifier.startsWith('oidc-provider/'))
    return 'Use oidc-provider through its documented API, and none of its own files.';
  if (specifier === 'oidc-provider' && !file.path.startsWith(ENGINE))
    return `Only ${ENGINE} imports oidc-provider.`;
  if (specifier.startsWith('authority/') && file.group === 'plugins' && specifier !== 'authority/plugin-sdk')
    return 'A plugin imports only authority/plugin-sdk.';
  return undefined;
}

/** @type {import('eslint').Rule.RuleModule} */
export const layoutRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = placeOf(relative(ROOT, context.filename).replaceAll(sep, '/'));
    if (!file) return {};
    /** @type {(node: import('eslint').JSSyntaxElement, message: string | undefined) => void} */
    const report = (node, message) => {
      if (message) context.report({ node, message });
    };
    /** @type {(node: { source?: import('eslint').Rule.Node | null }) => void} */
    const check = ({ source }) => {
      if (!source) return;
      const start = source.type === 'TemplateLiteral' ? source.quasis[0]?.value.raw : undefined;
      const specifier = source.type === 'Literal' ? String(source.value) : start;
      if (specifier) report(source, faultOfImport(file, specifier));
      else if (file.path !== PLUGIN_LOADER)
        report(source, 'Write the module as a plain string, so that it can be checked.');
    };
    /** @type {(node: import('eslint').JSSyntaxElement, name: unknown) => void} */
    const checkName = (node, name) => {
      if (file.path.startsWith(ENGINE) && PROTOTYPE_NAMES.includes(String(name)))
        report(node, 'Use oidc-provider through its documented API, and patch none of its prototypes.');
    };
    return {
      Identifier: (node) => checkName(node, node.name),
      Literal: (node) => checkName(node, node.value),
      Program: (node) => report(node, faultOfPlace(file)),
      'ImportDeclaration, ImportExpression, TSImportType, ExportNamedDeclaration, ExportAllDeclaration':
        check,
    };
  },
};

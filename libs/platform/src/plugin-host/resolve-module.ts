import { existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { resolve as resolveImport } from 'import-meta-resolve';

const BUNDLED = ['standard', 'ldap', 'oidc', 'opa', 'pkcs11'];

function fromPath(path: string): string {
  if (!existsSync(path)) throw new Error(`${path} does not exist`);
  if (statSync(path).isFile()) return pathToFileURL(path).href;
  const require = createRequire(join(path, 'package.json'));
  const manifest = (existsSync(join(path, 'package.json')) ? require('./package.json') : {}) as {
    name?: string;
    exports?: unknown;
  };
  // A package reaches its own `exports` by its name; `main` and index.js are found by the folder.
  if (manifest.name && manifest.exports)
    return resolveImport(manifest.name, pathToFileURL(join(path, '/')).href);
  return pathToFileURL(require.resolve('./')).href;
}

function fromPackage(name: string, baseDirectory: string): string {
  for (const parent of [pathToFileURL(join(baseDirectory, '/')).href, import.meta.url]) {
    try {
      return resolveImport(name, parent);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw error;
    }
  }
  throw new Error(
    `it is neither bundled (${BUNDLED.join(', ')}) nor a package installed under ${baseDirectory} or beside the server. A path starts with ./ or /`,
  );
}

/** What to import for a plugin's `module`: a bundled name, a path, or an npm package. */
export function resolveModule(module: string, baseDirectory: string): string {
  if (BUNDLED.includes(module.toLowerCase())) return `#plugins/${module.toLowerCase()}`;
  if (module.startsWith('.') || isAbsolute(module)) return fromPath(resolve(baseDirectory, module));
  if (module.includes(':')) throw new Error('a plugin cannot be loaded from a URL');
  return fromPackage(module, baseDirectory);
}

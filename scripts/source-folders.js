import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The folders that the build compiles, from the repository's root.
 * @type {() => string[]}
 */
export function sourceFolders() {
  return ['apps', 'libs', 'plugins']
    .flatMap((group) => readdirSync(group).map((project) => join(group, project, 'src')))
    .filter((folder) => existsSync(folder));
}

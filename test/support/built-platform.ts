import { existsSync } from 'node:fs';
import { join } from 'node:path';

/** The entry of a folder of `platform`, from a checkout's root. In release 0.1 each such folder is a lib of its own. */
export function platformEntry(root, folder) {
  const entry = `dist/libs/platform/src/${folder}/index.js`;
  return existsSync(join(root, entry)) ? entry : `dist/libs/${folder}/src/index.js`;
}

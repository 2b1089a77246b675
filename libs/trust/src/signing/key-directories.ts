import { realpathSync } from 'node:fs';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { Config } from '#platform';
import { keyProblem } from './pem.js';

function real(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** The path of a file that a rotation names. Outside the key directories, the answer does not even say whether it exists. */
export function permittedPath({ signing, source }: Config, location: string): string {
  const path = resolve(source.baseDirectory, location);
  const folders = signing.keyDirectories.flatMap((folder) => [folder, real(folder)]);
  if ([path, real(path)].every((each) => folders.some((folder) => isInside(folder, each)))) return path;
  throw keyProblem(`must lie in one of signing.keyDirectories: ${signing.keyDirectories.join(', ')}`);
}

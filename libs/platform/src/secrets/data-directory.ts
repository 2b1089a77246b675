import { randomUUID } from 'node:crypto';
import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { ConfigError, describeFileError, readSecretFile } from '../config/index.js';

/** Makes the folder private, unless it already holds files: then it may be shared with something else. */
export function ensurePrivateDirectory(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new ConfigError(`Cannot create the data directory ${path}: ${describeFileError(error)}`);
  }
  try {
    if (readdirSync(path).length === 0) chmodSync(path, 0o700);
  } catch {
    // A mounted volume may belong to another user. The files in it are private all the same.
  }
}

export function syncDirectoryOf(path: string): void {
  if (process.platform === 'win32') return;
  const descriptor = openSync(dirname(path), 'r');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Reads a secret's file, generating it first if there is none. Processes that race all get the same secret. */
export function readOrCreateSecretFile(path: string, label: string, generate: () => string): string {
  if (!existsSync(path)) {
    ensurePrivateDirectory(dirname(path));
    const draft = `${path}.${randomUUID()}`;
    try {
      writeFileSync(draft, `${generate()}\n`, { mode: 0o600, flush: true });
      // Unlike a rename, a link never replaces a file that appeared meanwhile.
      linkSync(draft, path);
      syncDirectoryOf(path);
    } catch (error) {
      if (!existsSync(path))
        throw new ConfigError(`Cannot write ${label} ${path}: ${describeFileError(error)}`);
    } finally {
      rmSync(draft, { force: true });
    }
  }
  return readSecretFile(path, label);
}

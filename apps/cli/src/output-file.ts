import { randomUUID } from 'node:crypto';
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ConfigError } from '#platform/config';
import { syncDirectoryOf } from '#platform/secrets';

function startOf(path: string): string {
  const [descriptor, bytes] = [openSync(path, 'r'), Buffer.alloc(4096)];
  try {
    return bytes.toString('latin1', 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/**
 * A slip of the shell's completion must not cost the store or a key.
 * @param start matches the start of an earlier file of this kind, as Latin-1
 */
export function checkOutput(path: string, kind: string, start: RegExp): void {
  const refuse = (why: string): ConfigError => new ConfigError(`Cannot write ${path}: ${why}`);
  if (!existsSync(dirname(path))) throw refuse('there is no such folder');
  const existing = statSync(path, { throwIfNoEntry: false });
  if (existing?.isDirectory()) throw refuse('it is a folder');
  if (existing && !(existing.isFile() && (existing.size === 0 || start.test(startOf(path)))))
    throw refuse(`it exists, and is not an earlier ${kind}`);
}

/** An earlier file is replaced only by a whole one. */
export async function writeWhole(path: string, write: (draft: string) => Promise<void>): Promise<void> {
  const draft = `${path}.${randomUUID()}`;
  try {
    await write(draft);
    await rename(draft, path);
    syncDirectoryOf(path);
  } finally {
    await rm(draft, { force: true });
  }
}

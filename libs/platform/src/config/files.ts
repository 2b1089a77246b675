import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from './config-error.js';
import { describeFileError } from './text.js';

/** A file's bytes, as they are. */
export function readBytes(path: string, label: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new ConfigError(`Cannot read ${label} ${path}: ${describeFileError(error)}`);
  }
}

/** Writes every file in full before any takes its name, so that a reader or a crash never meets half of one. */
export function replaceFiles(folder: string, contents: Record<string, string>, mode = 0o644): void {
  const files = Object.entries(contents).map(([name, text]) => ({
    text,
    path: join(folder, name),
    draft: join(folder, `.${name}.${randomUUID()}`),
  }));
  const drafts: string[] = [];
  try {
    mkdirSync(folder, { recursive: true });
    for (const { draft, text } of files) {
      drafts.push(draft);
      writeFileSync(draft, text, { mode, flush: true });
    }
    for (const { draft, path } of files) renameSync(draft, path);
  } catch (error) {
    throw new Error(`Cannot write to ${folder}: ${describeFileError(error)}`, { cause: error });
  } finally {
    for (const draft of drafts) rmSync(draft, { force: true });
  }
}

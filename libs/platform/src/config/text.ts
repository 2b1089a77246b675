import { readFileSync } from 'node:fs';
import { ConfigError, messageOf } from './config-error.js';

function detectEncoding([first, second]: Uint8Array): string {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Without a byte-order mark, UTF-16 shows in the zero half of the first character.
  if (first && second === 0) return 'utf-16le';
  if (first === 0 && second) return 'utf-16be';
  return 'utf-8';
}

/** For a text that starts with these bytes. */
export function textDecoderFor(start: Uint8Array): InstanceType<typeof TextDecoder> {
  return new TextDecoder(detectEncoding(start), { fatal: true });
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and gives every line a plain line feed. */
export function decodeText(bytes: Uint8Array): string {
  try {
    return textDecoderFor(bytes).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    throw new Error('it is not UTF-8 or UTF-16 text; save it as UTF-8');
  }
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
};

/** Why a file operation failed, in words. */
export function describeFileError(error: unknown): string {
  return FILE_ERRORS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** @param label what the file is, for the error message */
export function readTextFile(path: string, label: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new ConfigError(`Cannot read ${label} ${path}: ${describeFileError(error)}`);
  }
}

/** Reads a file that holds one secret. White space around it is not part of it. */
export function readSecretFile(path: string, label: string): string {
  const secret = readTextFile(path, label).trim();
  if (!secret) throw new ConfigError(`Cannot read ${label} ${path}: it is empty`);
  return secret;
}

/** Text as one word of a POSIX shell's command. */
export function shellWord(text: string): string {
  return /^[\w./:@=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

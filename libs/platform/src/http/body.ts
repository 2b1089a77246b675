import type { IncomingMessage } from 'node:http';
import { decodeText, messageOf } from '../config/index.js';
import { LIMITS } from './limits.js';
import { Problem } from './problem.js';

export function tooLarge(limitBytes: number): Problem {
  return new Problem(413, `The request body is over the limit of ${limitBytes} bytes`);
}

/** Named one by one, because some libraries put a charset in `Content-Encoding` and send a plain body. */
const COMPRESSION = /\b(gzip|deflate|br|zstd|compress|bzip2|xz|lz4|snappy|dcb|dcz)\b/i;

/** RFC 9110 §15.5.16. Nothing is inflated, since a small body could grow past every limit. */
export function refuseCompressed({ headers }: IncomingMessage): void {
  const [, coding] =
    COMPRESSION.exec(headers['content-encoding'] ?? '') ??
    COMPRESSION.exec(headers['transfer-encoding'] ?? '') ??
    [];
  if (!coding) return;
  const problem = new Problem(415, `The request body is compressed with ${coding}. Send it uncompressed`);
  problem.headers = { 'Accept-Encoding': 'identity' };
  throw problem;
}

export async function readBody(request: IncomingMessage, limitBytes: number): Promise<Buffer> {
  refuseCompressed(request);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > limitBytes) break;
      chunks.push(chunk);
    }
  } catch {
    throw new Problem(400, 'The request body was cut short');
  }
  if (size > limitBytes) throw tooLarge(limitBytes);
  return Buffer.concat(chunks);
}

/** A NUL or half a surrogate pair: stores and hashes do not agree on what to do with them. */
const NOT_TEXT = /[\0\p{Surrogate}]/u;

function checkValues(body: unknown): void {
  const path: (string | number)[] = [];
  const refuse = (detail: string): Problem =>
    Problem.ofField(path.join('.').slice(0, LIMITS.idBytes) || 'body', detail);
  let count = 0;
  const check = (value: unknown): void => {
    if (typeof value === 'string' && NOT_TEXT.test(value)) throw refuse('must be Unicode text without NUL');
    if (typeof value !== 'object' || value === null) return;
    if (path.length >= LIMITS.jsonDepth)
      throw new Problem(400, `JSON may nest at most ${LIMITS.jsonDepth} levels deep`);
    const names = Array.isArray(value) ? undefined : Object.keys(value);
    if (names && names.length > LIMITS.objectEntries)
      throw refuse(`has too many entries: an object may hold at most ${LIMITS.objectEntries}`);
    count += (names ?? (value as unknown[])).length;
    if (count > LIMITS.jsonValues)
      throw refuse(`has too many items: a body may hold at most ${LIMITS.jsonValues} values`);
    if (names?.some((name) => name === '__proto__' || NOT_TEXT.test(name)))
      throw refuse('has a key that is not allowed');
    for (const key of names ?? (value as unknown[]).keys()) {
      path.push(key);
      check(Reflect.get(value, key));
      path.pop();
    }
  };
  check(body);
}

/** An empty body counts as `{}`. */
export function parseJson(bytes: Buffer): unknown {
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes).trim() || '{}');
  } catch (error) {
    // The parser's own message quotes the text, which may hold a password.
    const where = /at position \d+/.exec(messageOf(error))?.[0];
    const cause = error instanceof SyntaxError ? `valid JSON${where ? ` (${where})` : ''}` : 'UTF-8 text';
    throw new Problem(400, `The request body is not ${cause}`);
  }
  checkValues(value);
  return value;
}

export async function readJson(request: IncomingMessage): Promise<unknown> {
  const bytes = await readBody(request, LIMITS.bodyBytes);
  if (
    bytes.length > 0 &&
    !/^application\/([\w.-]+\+)?json\s*(;|$)/i.test(request.headers['content-type'] ?? '')
  ) {
    throw new Problem(415, 'Send the body with Content-Type: application/json');
  }
  return parseJson(bytes);
}

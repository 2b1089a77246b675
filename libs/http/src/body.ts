import type { IncomingMessage } from 'node:http';
import { decodeText, messageOf } from '#config';
import { LIMITS } from './limits.js';
import { Problem } from './problem.js';

export function tooLarge(limitBytes: number): Problem {
  return new Problem(413, `The request body is over the limit of ${limitBytes} bytes`);
}

export async function readBody(request: IncomingMessage, limitBytes: number): Promise<Buffer> {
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

function checkValue(value: unknown, path: string[]): void {
  const refuse = (detail: string): Problem => Problem.ofField(path.join('.') || 'body', detail);
  if (typeof value === 'string' && NOT_TEXT.test(value)) throw refuse('must be Unicode text without NUL');
  if (typeof value !== 'object' || value === null) return;
  if (path.length >= LIMITS.jsonDepth)
    throw new Problem(400, `JSON may nest at most ${LIMITS.jsonDepth} levels deep`);
  for (const [key, member] of Object.entries(value)) {
    if (key === '__proto__' || NOT_TEXT.test(key)) throw refuse('has a key that is not allowed');
    checkValue(member, [...path, key]);
  }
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
  checkValue(value, []);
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

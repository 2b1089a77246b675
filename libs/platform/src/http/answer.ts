import type { IncomingMessage, ServerResponse } from 'node:http';

/** @param body a value, or a buffer that already holds its JSON */
export function sendJson(
  response: ServerResponse,
  status: number,
  body: unknown,
  type = 'application/json',
): void {
  const text = Buffer.isBuffer(body) ? body : JSON.stringify(body);
  response.writeHead(status, {
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Length': Buffer.byteLength(text),
  });
  response.end(text);
}

/** Sets the ETag, and answers 304 if the caller already has this version. Returns whether it did. */
export function answeredNotModified(
  request: IncomingMessage,
  response: ServerResponse,
  version: string,
): boolean {
  const tag = `"${version}"`;
  response.setHeader('ETag', tag);
  // A proxy that compresses the answer makes the tag weak.
  const held = (request.headers['if-none-match'] ?? '')
    .split(',')
    .map((each) => each.trim().replace(/^W\//, ''));
  if (!held.includes(tag)) return false;
  response.writeHead(304).end();
  return true;
}

/** The credential in `Authorization: Bearer …`, if that is what the header holds. */
export function bearerCredential(request: IncomingMessage): string | undefined {
  return /^bearer +(\S.*)$/i.exec(request.headers.authorization ?? '')?.[1];
}

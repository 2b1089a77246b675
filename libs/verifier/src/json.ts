export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** Nothing, unless the text is a JSON object. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A part of a JWS, read as a JSON object. */
export function parseSegment(segment = ''): JsonObject | undefined {
  return /^[\w-]+$/.test(segment) ? parseObject(Buffer.from(segment, 'base64url').toString()) : undefined;
}

/** The text of a file that is not signed, whatever an editor or a transfer did to its encoding and its ends. */
export function looseText(file: string | Uint8Array): string {
  if (typeof file === 'string') return file.trim();
  const [first, second] = file;
  const isBigEndian = first === 0xfe || first === 0;
  return new TextDecoder(isBigEndian ? 'utf-16be' : first === 0xff || second === 0 ? 'utf-16le' : 'utf-8')
    .decode(file)
    .trim();
}

/** Decoders overlook padding, spaces and spare bits, which would let several spellings pass for one JWS. */
export function isBase64url(segment = ''): boolean {
  return Buffer.from(segment, 'base64url').toString('base64url') === segment;
}

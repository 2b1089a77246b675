import { isUtf8 } from 'node:buffer';

export interface Credentials {
  clientId: string;
  secret: string;
}

function formDecoded({ clientId, secret }: Credentials): Credentials | undefined {
  const decode = (text: string): string => decodeURIComponent(text.replaceAll('+', ' '));
  try {
    return { clientId: decode(clientId), secret: decode(secret) };
  } catch {
    return undefined;
  }
}

/**
 * What a Basic header may mean. RFC 6749 §2.3.1 has both parts form-encoded, and that reading comes first; but
 * `curl -u` and many libraries send them as they are, some in Latin-1. Empty if the header is not Basic.
 */
export function readBasicCredentials(header: string): Credentials[] {
  const bytes = Buffer.from(/^basic +([\w+/-]+={0,2})$/i.exec(header)?.[1] ?? '', 'base64');
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  if (colon < 1) return [];
  const raw = { clientId: text.slice(0, colon), secret: text.slice(colon + 1) };
  const decoded = /[%+]/.test(text) ? formDecoded(raw) : undefined;
  return decoded ? [decoded, raw] : [raw];
}

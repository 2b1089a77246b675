import { CertificateFault, certificatesIn } from './certificate.js';

const ENVOY_PAIR = /(\w+)=("(?:\\.|[^"\\])*"|[^",;]*)([,;]|$)/gy;

/** Each proxy on the way adds an element. Only the last is from the one that we trust. */
function fromEnvoy(header: string): string {
  let element = new Map<string, string>();
  let length = 0;
  for (const [pair, key = '', value = '', separator] of header.matchAll(ENVOY_PAIR)) {
    element.set(key.toLowerCase(), value.replace(/^"|"$/g, ''));
    if (separator === ',') element = new Map();
    length += pair.length;
  }
  if (length !== header.length) throw new CertificateFault('is in a malformed header');
  return element.get('chain') ?? element.get('cert') ?? '';
}

/**
 * The chain in a proxy's header, as DER: percent-encoded PEM (nginx, AWS), Envoy's XFCC, a list in base64
 * (Traefik), or RFC 9440's byte sequences.
 */
export function readForwarded(header: string): Buffer[] {
  let text = /^(By|Hash|Cert|Chain|Subject|URI|DNS)=/i.test(header) ? fromEnvoy(header) : header;
  try {
    // Unlike a form's decoding, this leaves + as it is.
    text = decodeURIComponent(text);
  } catch {
    throw new CertificateFault('is in a malformed header');
  }
  if (text.includes('-----')) return certificatesIn(text);
  const items = text.split(',').map((item) => item.trim().replace(/^:|:$/g, ''));
  return items.filter(Boolean).map((item) => Buffer.from(item, 'base64'));
}

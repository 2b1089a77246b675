import { createHash, X509Certificate } from 'node:crypto';
import { alternativeName } from './names.js';
import { x509 } from './x509.js';

/** Why a certificate is refused. The message completes "the certificate …". */
export class CertificateFault extends Error {
  override readonly name = 'CertificateFault';
}

export interface Certificate {
  /** OpenSSL's view, which checks signatures. */
  native: X509Certificate;
  /** SHA-256, in base64url. */
  thumbprint: string;
  /** As in RFC 4514: `CN=a,O=b`. */
  subject: string;
  issuer: string;
  /** Each as `type:value`. */
  alternativeNames: string[];
  notBefore: Date;
  notAfter: Date;
  /** Absent if its purposes are not limited. */
  purposes?: string[];
  maySign: boolean;
  /** How many CAs may stand below it. */
  pathLength: number;
  /** Something about it that we cannot honour. */
  unsupported?: string;
}

/** Key usage, alternative names, basic constraints, policies, extended key usage. */
const UNDERSTOOD = ['2.5.29.15', '2.5.29.17', '2.5.29.19', '2.5.29.32', '2.5.29.37'];
const NAME_CONSTRAINTS = '2.5.29.30';
const MAX_CACHED = 1000;

const cache = new Map<string, Certificate>();

function rfc4514(lines: string | undefined): string {
  return (lines ?? '').split('\n').reverse().join(',');
}

async function parse(der: Buffer, thumbprint: string): Promise<Certificate> {
  const library = await x509();
  const native = new X509Certificate(der);
  const parsed = new library.X509Certificate(new Uint8Array(native.raw));
  const names = parsed.getExtension(library.SubjectAlternativeNameExtension)?.names.items ?? [];
  const usages = parsed.getExtension(library.KeyUsagesExtension)?.usages;
  const foreign = parsed.extensions.find(
    ({ type, critical }) => type === NAME_CONSTRAINTS || (critical && !UNDERSTOOD.includes(type)),
  );
  const { name, hash } = parsed.signatureAlgorithm as { name: string; hash?: { name: string } };
  const { modulusLength = 2048, namedCurve = '256' } = native.publicKey.asymmetricKeyDetails ?? {};
  const isStrong =
    (name.startsWith('Ed') || /^SHA-(256|384|512)$/.test(hash?.name ?? '')) &&
    modulusLength >= 2048 &&
    Number(/\d{3}/.exec(namedCurve)?.[0]) >= 256;
  // The library drops the kinds of name that it does not know. OpenSSL's list has all, with any comma escaped.
  const hasOtherNames = (native.subjectAltName?.split(', ').length ?? 0) > names.length;
  return {
    native,
    thumbprint,
    subject: rfc4514(native.subject),
    issuer: rfc4514(native.issuer),
    // A URI is kept exactly as it is: trimming one would let a name pass for another.
    alternativeNames: names
      .map(({ type, value }) =>
        type === 'url'
          ? `uri:${value}`
          : type === 'ip'
            ? alternativeName(value)
            : `${type}:${value.toLowerCase()}`,
      )
      .concat(hasOtherNames ? ['other:'] : []),
    notBefore: parsed.notBefore,
    notAfter: parsed.notAfter,
    purposes: parsed.getExtension(library.ExtendedKeyUsageExtension)?.usages.map(String),
    maySign: usages === undefined || Boolean(usages & library.KeyUsageFlags.digitalSignature),
    pathLength: parsed.getExtension(library.BasicConstraintsExtension)?.pathLength ?? Infinity,
    unsupported: foreign ? `the extension ${foreign.type}` : isStrong ? undefined : 'a weak signature or key',
  };
}

export async function readCertificate(der: Buffer): Promise<Certificate> {
  const thumbprint = createHash('sha256').update(der).digest('base64url');
  const known = cache.get(thumbprint);
  if (known) return known;
  const certificate = await parse(der, thumbprint).catch(() => undefined);
  // OpenSSL overlooks bytes after the end, which would give one certificate many thumbprints.
  if (!certificate?.native.raw.equals(der)) throw new CertificateFault('is malformed');
  if (cache.size >= MAX_CACHED) cache.clear();
  cache.set(thumbprint, certificate);
  return certificate;
}

/** The certificates in a PEM text, as DER. */
export function certificatesIn(text: string): Buffer[] {
  return [...text.matchAll(/-----BEGIN CERTIFICATE-----([\w\s+/=]+)-----END CERTIFICATE-----/g)].map(
    ([, body = '']) => Buffer.from(body, 'base64'),
  );
}

import { createHash } from 'node:crypto';
import { flattenedVerify } from 'jose';
import { faultyField } from './bundle-schema.js';
import { VerificationError } from './errors.js';
import { isText, looseText, parseObject, parseSegment } from './json.js';
import { ALGORITHMS, type Keys } from './keys.js';

export interface RevocationEntry {
  category: 'token' | 'subject' | 'client' | 'key';
  revocationId: string;
  revokedAt: string;
  revokedReason: 'compromised' | 'rotation' | 'policy' | 'lifecycle';
  revokedReasonDescription?: string;
  tokenType?: string;
  clientId?: string;
  subjectId?: string;
  expiresAt?: string;
  /** Tokens of the subject or client that were issued from this time on are good. */
  reinstatedAt?: string;
  metadata?: Record<string, string>;
}

export interface Bundle {
  schemaVersion: 1;
  issuer: string;
  bundleId: string;
  sequence: number;
  issuedAt: string;
  revocations: RevocationEntry[];
}

export interface BundleFiles {
  /** Its exact bytes. */
  bundle: Uint8Array;
  /** The detached JWS. */
  signature: string | Uint8Array;
  /** SHA-256 in hex, alone or as `sha256sum` writes it. */
  digest?: string | Uint8Array;
}

export interface VerifiedBundle extends Bundle {
  /** The key that signed it. */
  keyId: string;
  digest: string;
}

/** The names under which `authority revoke export` writes. */
export const BUNDLE_FILES = {
  bundle: 'revocation-bundle.json',
  signature: 'revocation-bundle.json.jws',
  digest: 'revocation-bundle.json.sha256',
  blobSignature: 'revocation-bundle.json.sig',
  keys: 'jwks.json',
} as const;

export const MAX_BUNDLE_BYTES = 128 * 1024 * 1024;

const CHANGED = "The bundle's bytes have changed since it was signed";
const ADVICE = 'Copy it as binary, with no change of line ends or encoding';

function invalid(message: string): VerificationError {
  return new VerificationError('bundle_invalid', message);
}

async function checkSignature({ bundle, signature: file }: BundleFiles, keys: Keys): Promise<string> {
  const [encodedHeader, signature = '', ...rest] = looseText(file).split('..');
  const { alg, kid, typ, b64, crit } = (rest.length === 0 && parseSegment(encodedHeader)) || {};
  if (
    typ !== 'revocation-bundle+jws' ||
    b64 !== false ||
    !Array.isArray(crit) ||
    !crit.includes('b64') ||
    !isText(kid)
  )
    throw invalid('The signature is not the detached JWS of a revocation bundle');
  const found = keys(kid);
  if (!found)
    throw invalid(
      `The bundle is signed by the key ${JSON.stringify(kid)}, which is not among the keys given`,
    );
  try {
    const algorithms = ALGORITHMS.filter((each) => each === (found.algorithm ?? alg));
    await flattenedVerify({ protected: encodedHeader, payload: bundle, signature }, found.key, {
      algorithms,
    });
  } catch {
    throw new VerificationError(
      'bundle_tampered',
      `${CHANGED}, or this is not its signature or its key. ${ADVICE}`,
    );
  }
  return kid;
}

/** Checks a bundle's digest, signature and schema. Its issuer, age and sequence are for the caller to judge. */
export async function verifyBundle(files: BundleFiles, keys: Keys): Promise<VerifiedBundle> {
  if (files.bundle.length > MAX_BUNDLE_BYTES)
    throw invalid(`The bundle is over the limit of ${MAX_BUNDLE_BYTES} bytes`);
  const digest = createHash('sha256').update(files.bundle).digest('hex');
  if (files.digest !== undefined && !looseText(files.digest).toLowerCase().startsWith(digest))
    throw new VerificationError(
      'bundle_tampered',
      `${CHANGED}: it does not have the SHA-256 that came with it. ${ADVICE}`,
    );
  const keyId = await checkSignature(files, keys);

  const json = parseObject(new TextDecoder().decode(files.bundle));
  const fault = json ? faultyField(json) : 'the whole';
  if (fault) throw invalid(`The bundle does not follow schema version 1, in ${fault}`);
  const bundle = json as unknown as Bundle;
  if (bundle.revocations.some(({ category, revocationId }) => category === 'key' && revocationId === keyId))
    throw invalid('The bundle is signed by a key that it revokes');
  return { ...bundle, keyId, digest };
}

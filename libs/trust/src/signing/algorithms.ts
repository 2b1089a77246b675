import {
  constants,
  generateKeyPair,
  sign,
  verify,
  type KeyObject,
  type SignKeyObjectInput,
} from 'node:crypto';
import { promisify } from 'node:util';
import { SIGNING_ALGORITHMS, type SigningAlgorithm } from '#platform';

/** Most OIDC libraries assume it, so ID tokens use it unless their client asks for another. */
export const DEFAULT_ID_TOKEN_ALGORITHM = 'RS256';

const generate = promisify(generateKeyPair);

const MIN_RSA_BITS = 2048;
const CURVES: Record<string, string> = { prime256v1: 'P-256', secp384r1: 'P-384', secp521r1: 'P-521' };

interface Algorithm {
  /** As {@link kindOf} names it. */
  kind: string;
  generate: () => Promise<{ privateKey: KeyObject }>;
  digest: string | null;
  options: Omit<SignKeyObjectInput, 'key'>;
}

const generateRsa: Algorithm['generate'] = () => generate('rsa', { modulusLength: MIN_RSA_BITS });

/** RFC 7518 §3 and RFC 8037 §3.1. */
const ALGORITHMS: Record<SigningAlgorithm, Algorithm> = {
  ES256: {
    kind: 'P-256',
    generate: () => generate('ec', { namedCurve: 'P-256' }),
    digest: 'sha256',
    options: { dsaEncoding: 'ieee-p1363' },
  },
  ES384: {
    kind: 'P-384',
    generate: () => generate('ec', { namedCurve: 'P-384' }),
    digest: 'sha384',
    options: { dsaEncoding: 'ieee-p1363' },
  },
  EdDSA: { kind: 'Ed25519', generate: () => generate('ed25519'), digest: null, options: {} },
  RS256: { kind: 'RSA', generate: generateRsa, digest: 'sha256', options: {} },
  PS256: {
    kind: 'RSA',
    generate: generateRsa,
    digest: 'sha256',
    options: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST },
  },
};

export async function generatePrivateKey(algorithm: SigningAlgorithm): Promise<KeyObject> {
  return (await ALGORITHMS[algorithm].generate()).privateKey;
}

/** A signature in the form that JWS wants. */
export function signBytes(algorithm: SigningAlgorithm, key: KeyObject, data: Uint8Array): Buffer {
  const { digest, options } = ALGORITHMS[algorithm];
  // Node tells `{ key }` from a key by throwing two exceptions, which cost as much as the signature. It reads the options
  // off a key as well. Every key is tried against verifyBytes before it signs, so if that ends, no bad token is made.
  return sign(digest, data, Object.assign(key, { padding: undefined, saltLength: undefined }, options));
}

export function verifyBytes(
  algorithm: SigningAlgorithm,
  key: KeyObject,
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  const { digest, options } = ALGORITHMS[algorithm];
  return verify(digest, data, { key, ...options }, signature);
}

/** `P-256`, `Ed25519`, `RSA`, or the name of a kind that no algorithm takes. */
export function kindOf({ asymmetricKeyType: type, asymmetricKeyDetails }: KeyObject): string {
  const { namedCurve, modulusLength = 0 } = asymmetricKeyDetails ?? {};
  if (namedCurve) return CURVES[namedCurve] ?? namedCurve;
  if (type === 'rsa') return modulusLength >= MIN_RSA_BITS ? 'RSA' : `${modulusLength}-bit RSA`;
  return type === 'ed25519' ? 'Ed25519' : String(type).toUpperCase();
}

export function kindFor(algorithm: SigningAlgorithm): string {
  return ALGORITHMS[algorithm].kind;
}

export function algorithmsFor(key: KeyObject): SigningAlgorithm[] {
  return SIGNING_ALGORITHMS.filter((algorithm) => kindFor(algorithm) === kindOf(key));
}

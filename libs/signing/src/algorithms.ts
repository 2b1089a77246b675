import { constants, generateKeyPair, sign, type KeyObject, type SignKeyObjectInput } from 'node:crypto';
import { promisify } from 'node:util';
import type { SigningAlgorithm } from '#config';

/** Most OIDC libraries assume it, so ID tokens use it unless their client asks for another. */
export const DEFAULT_ID_TOKEN_ALGORITHM = 'RS256';

const generate = promisify(generateKeyPair);

interface Algorithm {
  generate: () => Promise<{ privateKey: KeyObject }>;
  digest: string | null;
  options: Omit<SignKeyObjectInput, 'key'>;
}

const generateRsa: Algorithm['generate'] = () => generate('rsa', { modulusLength: 2048 });

/** RFC 7518 §3 and RFC 8037 §3.1. */
const ALGORITHMS: Record<SigningAlgorithm, Algorithm> = {
  ES256: {
    generate: () => generate('ec', { namedCurve: 'P-256' }),
    digest: 'sha256',
    options: { dsaEncoding: 'ieee-p1363' },
  },
  ES384: {
    generate: () => generate('ec', { namedCurve: 'P-384' }),
    digest: 'sha384',
    options: { dsaEncoding: 'ieee-p1363' },
  },
  EdDSA: { generate: () => generate('ed25519'), digest: null, options: {} },
  RS256: { generate: generateRsa, digest: 'sha256', options: {} },
  PS256: {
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
  return sign(digest, data, { key, ...options });
}

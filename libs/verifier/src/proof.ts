import { createHash } from 'node:crypto';
import { calculateJwkThumbprint, compactVerify, EmbeddedJWK, type CryptoKey } from 'jose';
import { VerificationError } from './errors.js';
import { isBase64url, isText, parseSegment, type JsonObject } from './json.js';

export interface ProofRules {
  method: string;
  /** What `htu` may be. */
  urls: string[];
  algorithms: readonly string[];
  lifetimeSeconds: number;
  /** How far the client's clock may be ahead. */
  clockToleranceSeconds: number;
  nowMs: number;
  /** The token that the proof goes with, at a resource server. */
  accessToken?: string;
}

export interface Proof {
  /** Of the key that signed it (RFC 7638). */
  thumbprint: string;
  /** To be claimed in a replay store… */
  replayKey: string;
  /** …for at least this long. */
  goodForMs: number;
  nonce?: string;
}

interface KnownKey {
  key: CryptoKey;
  thumbprint: string;
}

const MAX_PROOF_LENGTH = 8192;
const MAX_CACHED_KEYS = 1000;

/** By protected header, which is the same in all of a client's proofs. Importing a key costs more than verifying. */
const knownKeys = new Map<string, KnownKey>();

export function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('base64url');
}

/** RFC 9864 has a second name for EdDSA, which newer clients send. */
export function withAliases(algorithms: readonly string[]): string[] {
  return algorithms.flatMap((algorithm) => (algorithm === 'EdDSA' ? [algorithm, 'Ed25519'] : algorithm));
}

function invalid(fault: string): VerificationError {
  return new VerificationError('invalid_proof', `The DPoP proof ${fault}`);
}

/** RFC 9449 §4.3: without query and fragment, and normalised as in RFC 3986 §6.2.2 and §6.2.3. */
function comparable(url: unknown): string | undefined {
  if (typeof url !== 'string' || !/^https?:\/\//i.test(url) || !URL.canParse(url)) return undefined;
  const { origin, pathname } = new URL(url);
  return (
    origin +
    pathname.replace(/%[\da-f]{2}/gi, (escape) => {
      const character = String.fromCharCode(parseInt(escape.slice(1), 16));
      return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
    })
  );
}

async function keyIn(header: JsonObject): Promise<KnownKey> {
  // WebCrypto exports the public half of a signing key with `key_ops: []`.
  const jwk = { ...(header.jwk as JsonObject), key_ops: undefined };
  // jose refuses a private or symmetric key here.
  const key = await EmbeddedJWK({ ...header, jwk });
  const thumbprint = await calculateJwkThumbprint(jwk);
  // Libraries differ on the thumbprint of such a key, so a token bound to it would work at some services only.
  if (thumbprint !== (await calculateJwkThumbprint(key)))
    throw invalid('has a jwk with padding, or a number of the wrong length (RFC 7518 section 6)');
  return { key, thumbprint };
}

async function checkSignature(proof: string, encodedHeader: string, header: JsonObject): Promise<string> {
  try {
    const known = knownKeys.get(encodedHeader) ?? (await keyIn(header));
    await compactVerify(proof, known.key);
    if (knownKeys.size >= MAX_CACHED_KEYS) knownKeys.clear();
    knownKeys.set(encodedHeader, known);
    return known.thumbprint;
  } catch (error) {
    throw error instanceof VerificationError
      ? error
      : invalid('is not signed by a public key in its jwk header');
  }
}

/** Checks a DPoP proof, all but for its nonce and for replay. */
export async function readProof(proof: string, rules: ProofRules): Promise<Proof> {
  const segments = proof.length <= MAX_PROOF_LENGTH ? proof.split('.') : [];
  const [header, claims] = [parseSegment(segments[0]), parseSegment(segments[1])];
  if (segments.length !== 3 || !header || !claims || 'crit' in header || !isBase64url(segments[2]))
    throw invalid('is not one signed JWT');
  if (header.typ !== 'dpop+jwt') throw invalid('does not have the type dpop+jwt');
  if (!withAliases(rules.algorithms).includes(header.alg as string))
    throw invalid(`must be signed with one of ${rules.algorithms.join(', ')}`);
  const { jti, htm, htu, iat, ath, nonce } = claims;
  if (!isText(jti) || typeof iat !== 'number') throw invalid('lacks jti or iat');
  if (htm !== rules.method) throw invalid('is for another method (htm)');
  const target = comparable(htu);
  if (!target || !rules.urls.some((url) => comparable(url) === target))
    throw invalid('is for another URL (htu)');
  const ageSeconds = rules.nowMs / 1000 - iat;
  if (ageSeconds < -rules.clockToleranceSeconds)
    throw invalid(`is dated ${Math.round(-ageSeconds)} s ahead. Check the clock`);
  if (ageSeconds > rules.lifetimeSeconds)
    throw invalid(`is ${Math.round(ageSeconds)} s old. Check the clock`);
  if (rules.accessToken !== undefined && ath !== sha256(rules.accessToken))
    throw invalid('is for another access token (ath)');

  const thumbprint = await checkSignature(proof, segments[0] ?? '', header);
  // With room for a replica whose clock is behind.
  const goodForMs =
    (rules.lifetimeSeconds - ageSeconds + Math.min(rules.clockToleranceSeconds, rules.lifetimeSeconds)) *
    1000;
  return {
    thumbprint,
    replayKey: sha256(`dpop ${thumbprint} ${jti}`),
    goodForMs,
    nonce: isText(nonce) ? nonce : undefined,
  };
}

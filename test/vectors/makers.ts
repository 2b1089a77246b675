import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto';
import canonicalize from 'canonicalize';
import { CompactSign, FlattenedSign } from 'jose';

export const ISSUER = 'https://id.example.com';
export const NOW = 1_800_000_000;

export const time = (offset = 0) => new Date((NOW + offset) * 1000).toISOString();
export const segment = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Another spelling of the same ES256 signature. */
export const withSpareBit = (jws) => jws.slice(0, -1) + String.fromCharCode(jws.at(-1).charCodeAt(0) + 1);

const KINDS = {
  ES256: ['ec', { namedCurve: 'P-256' }],
  ES384: ['ec', { namedCurve: 'P-384' }],
  EdDSA: ['ed25519'],
  RS256: ['rsa', { modulusLength: 2048 }],
  PS256: ['rsa', { modulusLength: 2048 }],
};

export function makeKey(kid, alg = 'ES256') {
  const { privateKey, publicKey } = generateKeyPairSync(...KINDS[alg]);
  return { kid, alg, privateKey, jwk: publicKey.export({ format: 'jwk' }) };
}

export const KEYS = Object.fromEntries(
  Object.keys(KINDS).map((alg) => [alg, makeKey(alg.toLowerCase(), alg)]),
);

export function keySet(...keys) {
  return { keys: keys.map(({ jwk, kid, alg }) => ({ ...jwk, kid, alg, use: 'sig' })) };
}

export function sign(payload, header, privateKey) {
  return new CompactSign(Buffer.from(JSON.stringify(payload))).setProtectedHeader(header).sign(privateKey);
}

export function token(claims, { key = KEYS.ES256, ...header } = {}) {
  const usual = {
    iss: ISSUER,
    sub: 'usr_1',
    aud: 'api',
    iat: NOW - 60,
    exp: NOW + 540,
    jti: randomUUID(),
    client_id: 'app',
    scope: 'read write',
  };
  return sign(
    { ...usual, ...claims },
    { alg: key.alg, kid: key.kid, typ: 'at+jwt', ...header },
    key.privateKey,
  );
}

export function entry(category, revocationId, revokedReason, more) {
  return { category, revocationId, revokedReason, revokedAt: time(-300), ...more };
}

export async function bundle(fields, { key = KEYS.ES256, ...header } = {}) {
  const text = canonicalize({
    schemaVersion: 1,
    issuer: ISSUER,
    bundleId: 'first',
    sequence: 5,
    issuedAt: time(-100),
    revocations: [],
    ...fields,
  });
  const jws = await new FlattenedSign(Buffer.from(text))
    .setProtectedHeader({
      alg: key.alg,
      kid: key.kid,
      typ: 'revocation-bundle+jws',
      provider: 'default',
      b64: false,
      crit: ['b64'],
      ...header,
    })
    .sign(key.privateKey);
  return {
    bundle: text,
    signature: `${jws.protected}..${jws.signature}`,
    digest: createHash('sha256').update(text).digest('hex'),
  };
}

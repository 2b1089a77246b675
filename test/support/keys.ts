import { generateKeyPairSync } from 'node:crypto';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import { onTestFinished } from 'vitest';
import { Verifier } from '#verifier';

export function newKey(namedCurve = 'P-256') {
  return generateKeyPairSync('ec', { namedCurve }).privateKey;
}

export function pem(key, type = 'pkcs8', more = {}) {
  return key.export({ format: 'pem', type, ...more });
}

export const kidOf = (token) => decodeProtectedHeader(token).kid;

/** The header of a token that the key set verifies. */
export async function verifiedHeader(token, jwks) {
  return (await jwtVerify(token, createLocalJWKSet(jwks))).protectedHeader;
}

/** A verifier of the audience `api` that ends with the running test. */
export function verifierOf(server, options) {
  const { issuer, bootstrap } = server.settings;
  const verifier = new Verifier({
    issuer,
    audience: 'api',
    apiKey: bootstrap.apiKey,
    stateFile: false,
    ...options,
  });
  onTestFinished(() => verifier.close());
  return verifier;
}

/** `ok`, or the code of the refusal. */
export function verdict(checking) {
  return checking.then(
    () => 'ok',
    (error) => error.code ?? Promise.reject(error),
  );
}

import { createHash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint, exportJWK, generateKeyPair, SignJWT } from 'jose';

export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

/** A client's key, which signs proofs and assertions. */
export async function newHolder(alg = 'ES256') {
  const { privateKey, publicKey } = await generateKeyPair(alg, { extractable: true });
  const jwk = await exportJWK(publicKey);
  const sign = (claims, header) =>
    new SignJWT(claims).setProtectedHeader({ alg, ...header }).sign(privateKey);
  return {
    jwk,
    privateKey,
    sign,
    thumbprint: await calculateJwkThumbprint(jwk),
    proof(htu, { token, ...claims } = {}, header) {
      const ath = token && createHash('sha256').update(token).digest('base64url');
      return sign(
        { jti: randomUUID(), htm: 'POST', htu, iat: inSeconds(0), ath, ...claims },
        { typ: 'dpop+jwt', jwk, ...header },
      );
    },
  };
}

// What the FAPI 2.0 Security Profile asks of the JWTs that a client signs, beyond the rules for all clients.
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { CLOCK_TOLERANCE_SECONDS } from './urls.js';

/** FAPI 2.0 Security Profile §5.4.1. `Ed25519` is the name that RFC 9864 gives to EdDSA on that curve. */
export const FAPI_ALGORITHMS = ['PS256', 'ES256', 'EdDSA', 'Ed25519'];

function algorithmsFor({ kty, crv }: Record<string, unknown>): unknown[] {
  if (kty === 'RSA') return ['PS256'];
  if (crv === 'P-256') return ['ES256'];
  return crv === 'Ed25519' ? ['EdDSA', 'Ed25519'] : [];
}

/** Whether a JWK can verify a signature that the profile allows. */
export function isFapiKey(jwk: Record<string, unknown>): boolean {
  const algorithms = algorithmsFor(jwk);
  const { alg = algorithms[0], use = 'sig', key_ops: operations } = jwk;
  return (
    algorithms.includes(alg) && use === 'sig' && (!Array.isArray(operations) || operations.includes('verify'))
  );
}

/** Why the profile refuses an assertion whose signature is good, if it does. */
export function fapiAssertionFault(assertion: string, issuer: string): string | undefined {
  if (!FAPI_ALGORITHMS.includes(decodeProtectedHeader(assertion).alg ?? ''))
    return 'must be signed with PS256, ES256 or EdDSA';
  // §5.3.2.1: another server can name our endpoints as its own, and so obtain an assertion that is addressed to them.
  return decodeJwt(assertion).aud === issuer ? undefined : `must have ${issuer} as aud, as one string`;
}

/** Why the profile refuses a good DPoP proof, if it does. §5.3.2.1 limits `nbf`, which RFC 9449 does not look at. */
export function fapiProofFault(proof: string, nowMs: number): string | undefined {
  // Not decodeJwt, which throws on bytes that the proof's reader lets pass.
  const payload = Buffer.from(proof.split('.')[1] ?? '', 'base64url').toString();
  const { nbf = 0 } = JSON.parse(payload) as { nbf?: unknown };
  return typeof nbf === 'number' && nbf <= nowMs / 1000 + CLOCK_TOLERANCE_SECONDS
    ? undefined
    : 'is not valid yet (nbf). Check the clock';
}

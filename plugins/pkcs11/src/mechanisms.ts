// How each JWS algorithm is asked of a token. Hashing is done here, so that a bundle need not travel to the module.
import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import { PluginRefusal, type SigningAlgorithm } from 'authority/plugin-sdk';
import type { Mechanism, Template } from 'pkcs11js';
import type { Session } from './token.js';

const CURVES = [
  { algorithm: 'ES256', crv: 'P-256', bytes: 32, oid: Buffer.from('06082a8648ce3d030107', 'hex') },
  { algorithm: 'ES384', crv: 'P-384', bytes: 48, oid: Buffer.from('06052b81040022', 'hex') },
];

/** RFC 8017 §9.2, note 1. */
const SHA256_DIGEST_INFO = Buffer.from('3031300d060960864801650304020105000420', 'hex');

function unsupported(): PluginRefusal {
  return new PluginRefusal('invalid', 'algorithm', 'must be ES256, ES384, RS256 or PS256 with this provider');
}

export function signingInput(
  { p11 }: Session,
  algorithm: SigningAlgorithm,
  data: Uint8Array,
): { mechanism: Mechanism; input: Buffer } {
  if (algorithm === 'EdDSA') throw unsupported();
  const digest = createHash(`sha${algorithm.slice(2)}`)
    .update(data)
    .digest();
  if (algorithm === 'RS256')
    return { mechanism: { mechanism: p11.CKM_RSA_PKCS }, input: Buffer.concat([SHA256_DIGEST_INFO, digest]) };
  if (algorithm !== 'PS256') return { mechanism: { mechanism: p11.CKM_ECDSA }, input: digest };
  const parameter = {
    type: p11.CK_PARAMS_RSA_PSS,
    hashAlg: p11.CKM_SHA256,
    mgf: p11.CKG_MGF1_SHA256,
    saltLen: digest.length,
  };
  return { mechanism: { mechanism: p11.CKM_RSA_PKCS_PSS, parameter }, input: digest };
}

export function generation(
  { p11 }: Session,
  algorithm: SigningAlgorithm,
): { mechanism: Mechanism; shape: Template } {
  if (algorithm === 'EdDSA') throw unsupported();
  const curve = CURVES.find((each) => each.algorithm === algorithm);
  if (curve)
    return {
      mechanism: { mechanism: p11.CKM_EC_KEY_PAIR_GEN },
      shape: [{ type: p11.CKA_EC_PARAMS, value: curve.oid }],
    };
  const shape = [
    { type: p11.CKA_MODULUS_BITS, value: 2048 },
    { type: p11.CKA_PUBLIC_EXPONENT, value: Buffer.of(1, 0, 1) },
  ];
  return { mechanism: { mechanism: p11.CKM_RSA_PKCS_KEY_PAIR_GEN }, shape };
}

export function readPublicKey({ p11, module, handle }: Session, object: Buffer): KeyObject {
  const read = (type: number): Buffer =>
    module.C_GetAttributeValue(handle, object, [{ type }])[0]?.value ?? Buffer.of();
  if (read(p11.CKA_KEY_TYPE).readUInt32LE() === p11.CKK_RSA) {
    const [n, e] = [p11.CKA_MODULUS, p11.CKA_PUBLIC_EXPONENT].map((type) => read(type).toString('base64url'));
    return createPublicKey({ key: { kty: 'RSA', n, e }, format: 'jwk' });
  }
  const curve = CURVES.find(({ oid }) => oid.equals(read(p11.CKA_EC_PARAMS)));
  if (!curve) throw new PluginRefusal('invalid', 'location', 'names a key that is not P-256, P-384 or RSA');
  // Some tokens wrap the point in DER and some do not. Either way it ends with x and y.
  const point = read(p11.CKA_EC_POINT).subarray(-2 * curve.bytes);
  const [x, y] = [point.toString('base64url', 0, curve.bytes), point.toString('base64url', curve.bytes)];
  return createPublicKey({ key: { kty: 'EC', crv: curve.crv, x, y }, format: 'jwk' });
}

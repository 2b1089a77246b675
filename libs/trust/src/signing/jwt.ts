import type { SigningAlgorithm } from '#platform';

export interface Signer {
  keyId: string;
  algorithm: SigningAlgorithm;
  provider: string;
  sign(data: Uint8Array): Promise<Uint8Array>;
}

export function encodeSegment(value: object): string {
  return Buffer.from(JSON.stringify(value)).toString('base64url');
}

/** Compact serialisation (RFC 7515 §7.1). jose signs only with keys that it holds, and a signer may hold none. */
export async function signJwt(signer: Signer, typ: string | undefined, claims: object): Promise<string> {
  const input = `${encodeSegment({ alg: signer.algorithm, typ, kid: signer.keyId })}.${encodeSegment(claims)}`;
  return `${input}.${Buffer.from(await signer.sign(Buffer.from(input))).toString('base64url')}`;
}

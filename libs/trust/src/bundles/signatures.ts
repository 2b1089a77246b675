import { encodeSegment, type Signer } from '../signing/index.js';

export interface Signatures {
  /** Detached and unencoded (RFC 7797). */
  signature: string;
  /** Over the text alone, in base64, as cosign and OpenSSL check it. */
  blobSignature: string;
}

/** Both parts are under 128 bytes for our curves, so each length is one byte. */
function derElement(tag: number, content: Buffer): Buffer {
  return Buffer.concat([Buffer.of(tag, content.length), content]);
}

function derInteger(unsigned: Buffer): Buffer {
  const first = unsigned.findIndex((byte) => byte !== 0);
  const digits = unsigned.subarray(first < 0 ? -1 : first);
  return derElement(0x02, digits.readInt8() < 0 ? Buffer.concat([Buffer.of(0), digits]) : digits);
}

/** An ECDSA signature from the form of JWS into that of RFC 3279 §2.2.3. */
export function ecdsaToDer(signature: Buffer): Buffer {
  const half = signature.length / 2;
  return derElement(
    0x30,
    Buffer.concat([signature.subarray(0, half), signature.subarray(half)].map(derInteger)),
  );
}

export async function signBundle(signer: Signer, text: Buffer): Promise<Signatures> {
  const { algorithm: alg, keyId: kid, provider } = signer;
  const header = encodeSegment({
    alg,
    kid,
    typ: 'revocation-bundle+jws',
    provider,
    b64: false,
    crit: ['b64'],
  });
  const detached = Buffer.from(await signer.sign(Buffer.concat([Buffer.from(`${header}.`), text])));
  const blob = Buffer.from(await signer.sign(text));
  return {
    signature: `${header}..${detached.toString('base64url')}`,
    blobSignature: (alg.startsWith('ES') ? ecdsaToDer(blob) : blob).toString('base64'),
  };
}

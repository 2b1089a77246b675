import { createHash, randomUUID } from 'node:crypto';
import { calculateJwkThumbprint } from 'jose';
import { newCertificate } from '../support/certificates.ts';
import { makeKey, NOW, segment, sign, token, withSpareBit } from './makers.ts';

const URL = 'https://api.example.com/a-b';
const [holder, thief, edwards] = [makeKey(), makeKey(), makeKey(undefined, 'EdDSA')];
const rsa = makeKey(undefined, 'PS256');
const [own, other] = [await newCertificate(), await newCertificate()];
const boundTo = async ({ jwk }) => token({ cnf: { jkt: await calculateJwkThumbprint(jwk) } });
const [byKey, byEdwards, byCertificate, bearer] = await Promise.all([
  boundTo(holder),
  boundTo(edwards),
  token({ cnf: { 'x5t#S256': own.thumbprint } }),
  token(),
]);

async function step(expect, claims, { key = holder, accessToken = byKey, url = URL, ...header } = {}) {
  const usual = {
    jti: randomUUID(),
    htm: 'GET',
    htu: URL,
    iat: NOW,
    ath: createHash('sha256').update(accessToken).digest('base64url'),
  };
  const proof = await sign(
    { ...usual, ...claims },
    { typ: 'dpop+jwt', alg: key.alg, jwk: key.jwk, ...header },
    key.privateKey,
  );
  return { token: accessToken, dpop: { proof, method: 'GET', url }, expect };
}

const once = await step('ok');
const withProof = (proof, expect) => ({ ...once, dpop: { ...once.dpop, proof }, expect });
const unsigned = `${segment({ typ: 'dpop+jwt', alg: 'none', jwk: holder.jwk })}.${once.dpop.proof.split('.')[1]}.`;
const secret = Buffer.alloc(32, 1);

const rows = [
  [
    'a proof, and its replay',
    { ...once, bound: true },
    { ...once, now: NOW + 119, expect: 'proof_replayed' },
  ],
  ['two proofs of one key', step('ok'), step('ok')],
  ['a proof signed with PS256', step('ok', {}, { key: rsa, accessToken: await boundTo(rsa) })],
  ['a proof that is too long', step('invalid_proof', { padding: 'x'.repeat(8192) })],
  ...['EdDSA', 'Ed25519'].map((alg) => [
    `a proof signed with ${alg}`,
    step('ok', {}, { key: edwards, accessToken: byEdwards, alg }),
  ]),
  [
    'another spelling of the URL',
    step('ok', { htu: 'HTTPS://API.example.com:443/a%2db?x=1#y' }, { url: `${URL}?page=2` }),
  ],
  ['a proof 5 s ahead', step('ok', { iat: NOW + 5 })],
  ['a bound token as a bearer token', { token: byKey, expect: 'proof_required' }],
  ['the DPoP scheme with no proof', withProof('', 'proof_required')],
  ["a thief's own proof", step('proof_key_mismatch', {}, { key: thief })],
  ['a proof with a token that is not bound', step('proof_key_mismatch', {}, { accessToken: bearer })],
  ["a thief's proof that shows the holder's key", step('invalid_proof', {}, { key: thief, jwk: holder.jwk })],
  ['a proof for another method', step('invalid_proof', { htm: 'POST' })],
  ['a proof for another path', step('invalid_proof', { htu: 'https://api.example.com/A-B' })],
  ['a proof for another host', step('invalid_proof', { htu: 'https://evil.example.com/a-b' })],
  ['a proof for another token', step('invalid_proof', { ath: 'x' })],
  ...['ath', 'jti', 'iat', 'htu'].map((name) => [
    `a proof with no ${name}`,
    step('invalid_proof', { [name]: undefined }),
  ]),
  ['a proof 10 minutes ahead', step('invalid_proof', { iat: NOW + 600 })],
  ['an old proof', step('invalid_proof', { iat: NOW - 121 })],
  ['a proof of another type', step('invalid_proof', {}, { typ: 'JWT' })],
  [
    'a proof with a private key in it',
    step('invalid_proof', {}, { jwk: holder.privateKey.export({ format: 'jwk' }) }),
  ],
  [
    'a proof with a shared secret',
    step(
      'invalid_proof',
      {},
      { key: { alg: 'HS256', privateKey: secret, jwk: { kty: 'oct', k: secret.toString('base64url') } } },
    ),
  ],
  ['a key as WebCrypto exports it', step('ok', {}, { jwk: { ...holder.jwk, key_ops: [], ext: true } })],
  ['a key with padding', step('invalid_proof', {}, { jwk: { ...holder.jwk, x: `${holder.jwk.x}=` } })],
  [
    'a key with a leading zero',
    step(
      'invalid_proof',
      {},
      {
        key: rsa,
        accessToken: await boundTo(rsa),
        jwk: {
          ...rsa.jwk,
          n: Buffer.concat([Buffer.of(0), Buffer.from(rsa.jwk.n, 'base64url')]).toString('base64url'),
        },
      },
    ),
  ],
  ['a proof with spare bits set', withProof(withSpareBit(once.dpop.proof), 'invalid_proof')],
  ['an unsigned proof', withProof(unsigned, 'invalid_proof')],
  ['two proofs in one header', withProof(`${once.dpop.proof}, ${once.dpop.proof}`, 'invalid_proof')],

  [
    'a token with its certificate',
    { token: byCertificate, certificate: own.cert, bound: true, expect: 'ok' },
  ],
  [
    'a token with another certificate',
    { token: byCertificate, certificate: other.cert, expect: 'certificate_mismatch' },
  ],
  ['a token without its certificate', { token: byCertificate, expect: 'certificate_mismatch' }],
  ['a bearer token over mutual TLS', { token: bearer, certificate: own.cert, expect: 'ok' }],
  [
    'a bearer token where a bound one is demanded',
    { token: bearer, bound: true, expect: 'binding_required' },
  ],
  [
    'a binding of an unknown kind',
    { token: await token({ cnf: { kid: 'x' } }), expect: 'unsupported_binding' },
  ],
];

export const bindingCases = await Promise.all(
  rows.map(async ([name, ...steps]) => ({ name, steps: await Promise.all(steps) })),
);

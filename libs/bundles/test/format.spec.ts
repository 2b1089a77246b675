import { generateKeyPairSync, sign, verify } from 'node:crypto';
import canonicalize from 'canonicalize';
import { expect, test } from 'vitest';
import { fc } from '../../../test/support/properties.ts';
import { bundleBytes, EntriesText } from '../src/bundle-text.ts';
import { ecdsaToDer } from '../src/signatures.ts';

const text = fc.oneof(
  fc.string({ unit: 'binary', minLength: 1 }),
  fc.constantFrom('[]', '\uffff', '😀', '10', '9', '$&'),
);
const entry = fc.record({
  category: fc.constantFrom('token', 'subject', 'client', 'key'),
  revocationId: text,
  revokedAt: fc.constant(new Date(0)),
  revokedReason: fc.constant('policy'),
  metadata: fc.option(fc.dictionary(text, text, { maxKeys: 3 }), { nil: undefined, freq: 2 }),
  ...Object.fromEntries(
    ['revokedReasonDescription', 'tokenType', 'clientId', 'subjectId'].map((name) => [name, text]),
  ),
  ...Object.fromEntries(['expiresAt', 'reinstatedAt'].map((name) => [name, fc.constant(new Date(1))])),
});

test('the text is canonical, sorted by code unit, and the same in whatever order the entries are read', () => {
  fc.assert(
    fc.property(
      fc.uniqueArray(entry, { selector: (each) => each.category + each.revocationId }),
      text,
      (entries, issuer) => {
        const write = (list) => {
          const text = new EntriesText();
          for (const page of [[], list.slice(0, 2), [], list.slice(2)]) text.add(page);
          return bundleBytes(
            { issuer, bundleId: issuer, sequence: 1, issuedAt: 'now' },
            text.bytes(),
          ).toString();
        };
        const parsed = JSON.parse(write(entries));
        expect(write(entries.toReversed())).toBe(canonicalize(parsed));
        const ids = (list) => list.map(({ category, revocationId }) => `${category} ${revocationId}`);
        const sorted = entries.toSorted((a, b) => (ids([a])[0] < ids([b])[0] ? -1 : 1));
        expect(write(sorted)).toBe(canonicalize(parsed));
        expect(ids(parsed.revocations)).toEqual(ids(entries).sort());
      },
    ),
  );
});

test('OpenSSL takes every converted signature, those with leading zeros too', () => {
  const { privateKey: key, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  for (let shortOnes = 0; shortOnes < 4;) {
    const signature = sign('sha256', Buffer.of(), { key, dsaEncoding: 'ieee-p1363' });
    if (signature[0] === 0 || signature[32] === 0) shortOnes++;
    expect(verify('sha256', Buffer.of(), publicKey, ecdsaToDer(signature))).toBe(true);
  }
});

import { generateKeyPairSync, sign, verify } from 'node:crypto';
import canonicalize from 'canonicalize';
import { expect, test } from 'vitest';
import { bareBytes, noteBytes } from '#trust/revocation';
import { fc } from '../../../../test/support/properties.ts';
import { bundleBytes, entriesBytes } from '../../src/bundles/bundle-text.ts';
import { ecdsaToDer } from '../../src/bundles/signatures.ts';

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

test('the text is canonical, sorted by code unit, and the same in whatever order the entries are read', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(entry, { selector: (each) => each.category + each.revocationId }),
      text,
      async (entries, issuer) => {
        const write = async (list) => {
          return bundleBytes(
            { issuer, bundleId: issuer, sequence: 1, issuedAt: 'now' },
            await entriesBytes(list),
          ).toString();
        };
        const parsed = JSON.parse(await write(entries));
        expect(await write(entries.toReversed())).toBe(canonicalize(parsed));
        const ids = (list) => list.map(({ category, revocationId }) => `${category} ${revocationId}`);
        const sorted = entries.toSorted((a, b) => (ids([a])[0] < ids([b])[0] ? -1 : 1));
        expect(await write(sorted)).toBe(canonicalize(parsed));
        expect(ids(parsed.revocations)).toEqual(ids(entries).sort());
      },
    ),
  );
});

test('the size that an entry is charged is the size that it takes', async () => {
  await fc.assert(
    fc.asyncProperty(entry, async (each) => {
      expect(bareBytes(each) + noteBytes(each)).toBe((await entriesBytes([each])).length + ','.length);
    }),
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

import { bundle, entry, KEYS, keySet, makeKey, NOW, time, token } from './makers.ts';

const main = await bundle({
  revocations: [
    entry('client', 'back', 'policy', { reinstatedAt: time(-200) }),
    entry('client', 'barred', 'policy'),
    entry('key', 'withdrawn', 'compromised'),
    entry('subject', '<é😀\n>', 'policy'),
    entry('subject', 'usr_back', 'rotation', { reinstatedAt: time(-60) }),
    entry('subject', 'usr_gone', 'lifecycle'),
    entry('token', 'stolen', 'compromised', { expiresAt: time(540), metadata: { ticket: '42' } }),
  ],
});
const revokesEs384 = [entry('key', 'es384', 'compromised')];

export const keySets = { main: keySet(...Object.values(KEYS)), other: keySet(makeKey('es256')) };

export const bundles = {
  main,
  ...Object.fromEntries(
    await Promise.all(Object.values(KEYS).map(async (key) => [key.alg, await bundle({}, { key })])),
  ),
  newer: await bundle({
    sequence: 6,
    revocations: [entry('token', 'late', 'policy', { addedLater: true })],
    addedLater: true,
  }),
  older: await bundle({ sequence: 4, issuedAt: time(0) }),
  restoredLater: await bundle({ bundleId: 'second', sequence: 1, issuedAt: time(-99) }),
  restoredEarlier: await bundle({ bundleId: 'second', sequence: 9 }),
  edited: { ...main, bundle: main.bundle.replace('stolen', 'stoler') },
  editedWithoutDigest: { signature: main.signature, bundle: main.bundle.replace('stolen', 'stoler') },
  lineEndAdded: { signature: main.signature, bundle: `${main.bundle}\r\n` },
  markAdded: { signature: main.signature, bundle: `\ufeff${main.bundle}` },
  wrongDigest: { ...main, digest: '0'.repeat(64) },
  untidySidecars: {
    ...main,
    signature: `\ufeff${main.signature}\r\n`,
    digest: `${main.digest.toUpperCase()} *revocation-bundle.json\r\n`,
  },
  wrongType: await bundle({}, { typ: 'JWT' }),
  unknownKey: await bundle({}, { kid: 'nobody' }),
  otherIssuer: await bundle({ issuer: 'https://other.example.com' }),
  laterSchema: await bundle({ schemaVersion: 2 }),
  unknownCategory: await bundle({ revocations: [entry('tenant', 'north', 'policy')] }),
  fromTheFuture: await bundle({ issuedAt: time(301) }),
  revokesItsSigner: await bundle({ revocations: [entry('key', 'es256', 'compromised')] }),
  revokesEs384: await bundle({ sequence: 6, revocations: revokesEs384 }),
  byThief: await bundle({ sequence: 1000 }, { key: KEYS.ES384 }),
};

const good = await token({ jti: 'late', exp: NOW + 200_000 });
const step = (name, expect, more) => ({ bundle: name, token: good, expect, ...more });
const restart = { restart: true };

const rows = [
  ...Object.keys(KEYS).map((alg) => [`a bundle signed with ${alg}`, step(alg, 'ok')]),
  [
    'a newer bundle, with fields that are unknown',
    step('main', 'ok'),
    step('newer', 'token_revoked', { reason: 'policy' }),
  ],
  ['the same bundle after a restart', step('main', 'ok'), step('main', 'ok', restart)],
  [
    'a lower sequence, until a good bundle comes',
    step('main', 'ok'),
    step('older', 'bundle_rolled_back'),
    step('main', 'ok'),
  ],
  ['a lower sequence after a restart', step('main', 'ok'), step('older', 'bundle_rolled_back', restart)],
  [
    'a restored store',
    step('main', 'ok'),
    step('restoredLater', 'ok'),
    step('main', 'bundle_rolled_back', restart),
  ],
  ['another lineage that is not later', step('main', 'ok'), step('restoredEarlier', 'bundle_rolled_back')],
  [
    'a bundle that grows too old',
    step('main', 'ok', { now: NOW + 86_300 }),
    { now: NOW + 86_301, token: good, expect: 'bundle_too_old' },
  ],
  ['a bundle that is too old at start', step('main', 'bundle_too_old', { now: NOW + 86_301 })],
  ['tampering after a good bundle', step('main', 'ok'), step('edited', 'bundle_tampered')],
  ...['editedWithoutDigest', 'lineEndAdded', 'markAdded', 'wrongDigest'].map((name) => [
    `the bundle ${name}`,
    step(name, 'bundle_tampered'),
  ]),
  ['another key under the same id', step('main', 'bundle_tampered', { keys: 'other' })],
  ['a signature and a digest as Windows saves them', step('untidySidecars', 'ok')],
  ...[
    'wrongType',
    'unknownKey',
    'otherIssuer',
    'laterSchema',
    'unknownCategory',
    'fromTheFuture',
    'revokesItsSigner',
  ].map((name) => [`the bundle ${name}`, step(name, 'bundle_invalid')]),
  [
    'a bundle by a key that an earlier one revoked',
    step('revokesEs384', 'ok'),
    step('byThief', 'bundle_invalid', restart),
  ],
  [
    "a thief's high sequence, once the stolen key is revoked",
    step('byThief', 'ok'),
    step('revokesEs384', 'ok'),
  ],
  [
    'a key stays revoked when a later bundle omits it',
    step('revokesEs384', 'ok'),
    step('newer', 'key_revoked', { token: await token({}, { key: KEYS.ES384 }), reason: 'compromised' }),
  ],
];

export const bundleCases = rows.map(([name, ...steps]) => ({ name, steps }));

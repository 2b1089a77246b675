import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { BUNDLE_FILES, readKeys, requireToken, VerificationError, Verifier, verifyBundle } from '#verifier';
import schema from '../../../docs/revocation-bundle.schema.json' with { type: 'json' };
import { temporaryFolder } from '../../../test/support/processes.ts';
import { fc } from '../../../test/support/properties.ts';
import vectors from '../../../test/vectors/vectors.json' with { type: 'json' };
import { faultyField } from '../src/bundle-schema.ts';
import { TokenGuard } from '../src/nest.ts';

const { main } = vectors.bundles;
const keys = JSON.stringify(vectors.keySets.main);
const usual = { issuer: vectors.issuer, audience: 'api', stateFile: false, now: () => vectors.now * 1000 };

function mirrored(options) {
  const mirror = temporaryFolder();
  for (const [part, text] of Object.entries({ ...main, keys }))
    writeFileSync(join(mirror, BUNDLE_FILES[part]), text);
  return new Verifier({ ...usual, mirror, ...options });
}

test('the published JSON Schema and the verifier agree', () => {
  const follows = new Ajv2020().compile(schema);
  const fields = [...Object.keys(schema.properties), ...Object.keys(schema.$defs.entry.properties)];
  const values = fc.oneof(
    fc.jsonValue(),
    fc.constantFrom(
      undefined,
      '',
      0,
      1,
      1.5,
      'key',
      'policy',
      '2027-13-01T00:00:00Z',
      '2027-01-01T00:00:00Z',
      {},
      { a: 1 },
    ),
  );
  fc.assert(
    fc.property(fc.constantFrom(...fields), values, (field, value) => {
      const bundle = JSON.parse(main.bundle);
      (field in schema.properties ? bundle : bundle.revocations[0])[field] = value;
      const parsed = JSON.parse(JSON.stringify(bundle));
      expect(faultyField(parsed) === undefined).toBe(follows(parsed));
    }),
    { numRuns: 1000 },
  );
});

test('no change of one bit in a bundle goes unnoticed', async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(), fc.nat(7), async (position, bit) => {
      const bundle = Buffer.from(main.bundle);
      bundle[position % bundle.length] ^= 1 << bit;
      await expect(verifyBundle({ bundle, signature: main.signature }, readKeys(keys))).rejects.toMatchObject(
        { code: 'bundle_tampered' },
      );
    }),
  );
});

test('whatever stands in a part of a token, it is refused with a code', async () => {
  const verifier = mirrored();
  const good = vectors.cases[0].steps[0].token.split('.');
  const part = fc.oneof(
    fc.string(),
    fc.json().map((text) => Buffer.from(text).toString('base64url')),
  );
  await fc.assert(
    fc.asyncProperty(fc.nat(2), part, async (index, text) => {
      await expect(verifier.verify(good.with(index, text).join('.'))).rejects.toBeInstanceOf(
        VerificationError,
      );
    }),
  );
  verifier.close();
  await expect(verifier.verify(good.join('.'))).rejects.toMatchObject({ code: 'bundle_unavailable' });
});

test('a state file that is damaged or cannot be written stops all tokens', async () => {
  const stateFile = join(temporaryFolder(), 'state');
  writeFileSync(stateFile, '{"sequence":');
  for (const path of [stateFile, join(stateFile, 'below-a-file')]) {
    const verifier = mirrored({ stateFile: path });
    await expect(verifier.ready()).rejects.toMatchObject({
      code: 'bundle_unavailable',
      message: expect.stringContaining(stateFile),
    });
    verifier.close();
  }
});

test("keysFile is trusted in place of the mirror's keys", async () => {
  const keysFile = join(temporaryFolder(), 'keys');
  writeFileSync(keysFile, JSON.stringify(vectors.keySets.other));
  const verifier = mirrored({ keysFile });
  await expect(verifier.ready()).rejects.toMatchObject({ code: 'bundle_tampered' });
  writeFileSync(keysFile, Buffer.from(`\ufeff${keys}\r\n`, 'utf16le'));
  await verifier.refresh();
  verifier.close();
});

test.each([
  [{ audience: undefined }, 'audience'],
  [{ audience: [] }, 'audience'],
  [{ stateFile: undefined }, 'stateFile'],
  [{ issuer: 'http://id.example.com' }, 'HTTPS'],
  [{ clockToleranceSeconds: 301 }, 'clockToleranceSeconds'],
  [{ maxBundleAgeSeconds: NaN }, 'maxBundleAgeSeconds'],
])('refuses the options %o', (options, cause) => {
  expect(() => new Verifier({ ...usual, ...options })).toThrow(cause);
});

test('a misspelt option, requirement or demand is an error, never a check that is left out', async () => {
  expect(() => mirrored({ scopes: ['admin'] })).toThrow('scopes is not among the options');
  const verifier = mirrored();
  for (const wrong of [{ scope: 'admin' }, { scopes: 'admin' }, ['admin'], 'admin', true]) {
    expect(() => requireToken(verifier, wrong)).toThrow(TypeError);
    expect(() => new TokenGuard(verifier, wrong)).toThrow(TypeError);
    await expect(verifier.verify('a.b.c', wrong)).rejects.toThrow(TypeError);
    await expect(verifier.verifyRequest({ headers: {}, socket: {} }, wrong)).rejects.toThrow(TypeError);
  }
  await expect(verifier.verifyAction('a.b.c', { action: 'pay', approvers: 2 })).rejects.toThrow(
    'approvers is not among the demands',
  );
  for (const wrong of [{ policy: false }, { approvals: null }, { approvals: '' }, { approvals: -1 }])
    await expect(verifier.verifyAction('a.b.c', { action: 'pay', ...wrong })).rejects.toThrow(TypeError);
  verifier.close();
});

test('only true from a replay store is a first use', async () => {
  const { token, action } = vectors.cases
    .flatMap(({ steps }) => steps)
    .find((step) => step.action && step.expect === 'ok');
  const verifier = mirrored({ replayStore: { claim: async () => ({ acknowledged: true }) } });
  await expect(verifier.verifyAction(token, action)).rejects.toMatchObject({ code: 'token_already_used' });
  verifier.close();
});

import { rmSync } from 'node:fs';
import { decodeProtectedHeader } from 'jose';
import { describe, expect, test } from 'vitest';
import { configured, times } from '../../../test/support/authority.ts';
import { kidOf, newKey, pem, verdict, verifierOf } from '../../../test/support/keys.ts';
import { run } from '../../../test/support/processes.ts';
import { newHsmToken } from '../../../test/support/softhsm.ts';
import { onBothStores, parts } from '../../../test/support/stores.ts';

async function withHsm(driver, settings) {
  const hsm = await newHsmToken(parts.softhsm);
  const server = await configured(driver, { plugins: { hsm: hsm.settings }, ...settings });
  server.env = hsm.env;
  return { hsm, server };
}

/** Asks the token itself whether it would give up the private key. */
async function guardsOf({ env, settings }, label) {
  const script = `const p = require('pkcs11js'), m = new p.PKCS11(), [library, pin, label] = process.argv.slice(1);
    m.load(library); m.C_Initialize();
    const s = m.C_OpenSession(m.C_GetSlotList(true)[0], p.CKF_SERIAL_SESSION); m.C_Login(s, p.CKU_USER, pin);
    m.C_FindObjectsInit(s, [{ type: p.CKA_CLASS, value: p.CKO_PRIVATE_KEY }, { type: p.CKA_LABEL, value: label }]);
    const read = m.C_GetAttributeValue(s, m.C_FindObjects(s), [p.CKA_LOCAL, p.CKA_ALWAYS_SENSITIVE, p.CKA_NEVER_EXTRACTABLE].map((type) => ({ type })));
    console.log(read.map(({ value }) => value[0]).join())`;
  return (
    await run(
      process.execPath,
      ['--input-type=commonjs', '--eval', script, settings.library, settings.pin, label],
      { env },
    )
  ).stdout.trim();
}

describe.skipIf(!parts.softhsm)('SoftHSM', () => {
  onBothStores('signing', (driver) => {
    test('signs tokens and bundles with keys that were made in the token and cannot leave it @slow', async () => {
      const { hsm, server } = await withHsm(driver);
      await server.start();
      const client = await server.createClient({ audiences: ['api'] });
      for (const algorithm of ['RS256', 'PS256', 'ES384', 'ES256']) {
        const { activeKeyId, keys } = (await server.rotate({ provider: 'hsm', algorithm })).body;
        expect(await guardsOf(hsm, keys.find(({ keyId }) => keyId === activeKeyId).location)).toBe('1,1,1');
        const verifier = verifierOf(server);
        const tokens = await times(10, () => server.accessToken(client));
        for (const token of tokens)
          expect([kidOf(token), await verdict(verifier.verify(token))]).toEqual([activeKeyId, 'ok']);
        const { signature } = (await server.admin('GET', '/revocations/export')).body;
        expect(decodeProtectedHeader(signature)).toMatchObject({
          kid: activeKeyId,
          provider: 'hsm',
          alg: algorithm,
        });
      }

      // Neither a plain rotation nor a revocation falls back to a key in the store.
      await server.revoke('key', (await server.rotate()).body.activeKeyId);
      await server.restart();
      const kid = kidOf(await server.accessToken(client));
      expect(
        (await server.admin('GET', '/signing/keys')).body.items.find(({ keyId }) => keyId === kid).provider,
      ).toBe('hsm');
    });
  });

  test('takes a configured key by its label, names what is wrong, and is unready without its token @slow', async () => {
    const { hsm, server } = await withHsm('sqlite', {
      signing: { provider: 'hsm', keyPath: 'site key', activeKeyId: 'site' },
    });
    expect(await server.failToStart()).toEqual({
      code: 2,
      stderr: expect.stringContaining('is the label of no public key'),
    });
    await hsm.importKey(server.write('site.pem', pem(newKey())), 'site key');
    const wrongPin = await server.failToStart({ plugins: { hsm: { pin: 'wrong-pin' } } });
    expect(wrongPin).toEqual({ code: 2, stderr: expect.stringContaining('refuses the PIN') });
    await server.start({ plugins: { hsm: hsm.settings } });
    const client = await server.createClient();
    expect(kidOf(await server.accessToken(client))).toBe('site');
    // The store has an RS256 key ready, for ID tokens.
    const { activeKeyId, keys } = (await server.rotate({ algorithm: 'RS256' })).body;
    expect(keys.find(({ keyId }) => keyId === activeKeyId).provider).toBe('hsm');
    for (const request of [
      { location: 'nothing' },
      { algorithm: 'EdDSA' },
      { source: 'file', location: 'site.pem' },
    ])
      expect((await server.rotate({ provider: 'hsm', ...request })).status).toBe(400);
    expect(
      wrongPin.stderr + server.process.stdout + (await server.cli(['config', 'check'])).stdout,
    ).not.toMatch(/wrong-pin|pin-of-the-test/);

    rmSync(hsm.folder, { recursive: true });
    expect([(await server.token(client)).status, (await server.get('/ready')).status]).toEqual([503, 503]);
  });
});

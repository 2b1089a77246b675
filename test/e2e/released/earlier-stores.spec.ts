import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import kept from '../../fixtures/store-1/contents.json' with { type: 'json' };
import { configured } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const fixture = (name) => fileURLToPath(new URL(`../../fixtures/store-1/${name}`, import.meta.url));

async function expectWhole(server) {
  const { client, user, access, refresh, revoked, apiKey, invite } = kept;
  expect([await server.isActive(client, access), await server.isActive(client, revoked)]).toEqual([
    true,
    false,
  ]);
  expect([
    (await server.refresh(client, refresh)).body.scope,
    (await server.signIn(client, user)).body.scope,
    (await server.token(client)).body.scope,
  ]).toEqual(['a offline_access', 'a', 'b']);
  expect((await server.as(apiKey)('GET', '/credentials/bmc')).body.secret).toBe('kept');
  expect((await server.as(invite)('POST', '/register', {})).status).toBe(201);
  expect((await server.bundle()).revocations).toMatchObject([
    { category: 'token', revokedReason: 'compromised' },
  ]);
  await server.cli(['audit', 'export', '--output', 'trail']);
  expect(
    (await server.cli(['audit', 'verify', '--input', 'trail', '--key', 'trail.jwks.json', '--strict'])).code,
  ).toBe(0);
  expect(readFileSync(`${server.folder}/trail`, 'utf8')).toContain('/internal/signing/rotate');
}

test('a SQLite store of schema version 1 opens whole @slow', async () => {
  const server = await configured('sqlite', kept.settings);
  writeFileSync(server.store.slice('sqlite:'.length), gunzipSync(readFileSync(fixture('store.sqlite.gz'))));
  await expectWhole(await server.start());
  expect((await server.bundle()).bundleId).toBe(kept.bundleId);
});

onBothStores('a backup of version 1', (driver) => {
  test('restores whole @slow', async () => {
    const server = await configured(driver, kept.settings);
    server.write('authority.yaml', JSON.stringify(server.settings));
    expect((await server.cli(['restore', '--input', fixture('backup.gz')])).code).toBe(0);
    await expectWhole(await server.start());
  });
});

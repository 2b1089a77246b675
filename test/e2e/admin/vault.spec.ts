import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configured, PASSWORD, started } from '../../support/authority.ts';
import { dumpStore, onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const newKey = () => randomBytes(32).toString('hex');
const BMC = {
  name: 'rack 1/bmc',
  type: 'redfish',
  username: 'root',
  secret: ' pässword of the bmc ',
  tags: ['rack-1'],
};
const PATH = `/credentials/${encodeURIComponent(BMC.name)}`;

onBothStores('secrets', (driver) => {
  test('the vault lists without secrets, and audits each reading @slow', async () => {
    const server = await started(driver);
    const { secret, ...shown } = BMC;
    expect((await server.admin('POST', '/credentials', BMC)).body).not.toHaveProperty('secret');
    expect((await server.admin('POST', '/credentials', BMC)).status).toBe(409);
    await server.cli(['credentials', 'create', 'switch', '--secret-file', '-'], { input: 'other\n' });
    const { call } = await server.operator(['operator']);
    const listed = await call('GET', '/credentials?tag=rack-1');
    expect(listed.body.items).toEqual([
      { ...shown, createdAt: expect.any(String), updatedAt: expect.any(String) },
    ]);
    expect((await call('GET', PATH)).status).toBe(403);
    const read = await server.admin('GET', PATH);
    expect([read.body.secret, read.headers['cache-control']]).toEqual([secret, 'no-store']);
    expect(await server.eventsOf(read)).toContainEqual(
      expect.objectContaining({ event: 'credential.read', details: { name: BMC.name } }),
    );
    await call('PATCH', '/credentials/switch', { secret: 'changed' });
    expect((await server.cli(['credentials', 'get', 'switch'])).stdout).toContain('changed');
    for (const [flags, kept] of [
      [[], 'spaced'],
      [['--keep-spaces'], ' spaced '],
    ]) {
      await server.cli(['credentials', 'update', 'switch', '--secret-file', '-', ...flags], {
        input: '\ufeff spaced \r\n',
      });
      expect((await server.admin('GET', '/credentials/switch')).body.secret).toBe(kept);
    }
    await call('DELETE', PATH);
    expect((await server.admin('GET', PATH)).status).toBe(404);
  });

  test('the master key is rotated, and the store opens at each point where that could be cut short @slow', async () => {
    const server = await configured(driver, { masterKey: null, masterKeyFile: 'master.key' });
    const first = newKey();
    server.write('master.key', first);
    await (await server.start()).created('/credentials', BMC);
    const client = await server.createClient();
    const opens = async (key) => {
      server.write('master.key', key);
      await server.restart();
      return (
        (await server.admin('GET', PATH)).body.secret === BMC.secret &&
        (await server.token(client)).status === 200
      );
    };
    const refuses = async (key) => {
      server.write('master.key', key);
      return (await server.cli(['recover'])).stderr.includes('does not match this store');
    };
    const second = newKey();
    await server.cli(['master-key', 'rotate', '--new-key-file', server.write('second.key', second)]);
    expect([await opens(first), await opens(second)]).toEqual([true, true]);

    // What a crash before the rename leaves behind.
    server.write('master.key.new', newKey());
    expect((await server.cli(['master-key', 'rotate'])).code).toBe(0);
    const old = readdirSync(server.folder).filter((name) => name.endsWith('.old'));
    expect(old.map((name) => readFileSync(join(server.folder, name), 'utf8'))).toEqual([second]);
    const third = readFileSync(join(server.folder, 'master.key'), 'utf8');
    expect([await refuses(first), await refuses(second), await opens(third)]).toEqual([true, true, true]);

    await server.cli(['master-key', 'rotate', '--new-key-file', 'second.key']);
    await server.cli(['master-key', 'retire-old']);
    expect(await refuses(second)).toBe(true);
  });

  test('after a run through every kind of secret, neither the store nor the log has one in the clear', async () => {
    const server = await started(driver, {
      logging: { level: 'debug' },
      approvals: { tiers: [{ action: '*', risk: 'low' }] },
    });
    const { client, user, access, refresh, idToken } = await server.session();
    const rotated = (await server.refresh(client, refresh)).body.refresh_token;
    const key = await server.createKey(['admin']);
    await server.as(key.apiKey)('POST', '/credentials', BMC);
    await server.as(key.apiKey)('GET', PATH);
    const nextKey = (await server.admin('POST', `/api-keys/${key.id}/rotate`, {})).body.apiKey;
    const invite = await server.created('/invites', { kind: 'client', template: { allowedGrantTypes: [] } });
    const registered = (await server.as(invite.token)('POST', '/register', {})).body.client_secret;
    const personal = await server.created('/invites', { kind: 'user' });
    const [visitor, app] = [
      new Visitor(server),
      await server.createClient({ ...WEB_APP, clientSecret: 'a chosen client secret' }),
    ];
    await visitor.open(`/invite?token=${personal.token}`);
    const { code } = await visitor.code(app, user);
    const device = (await server.form('/device/authorize', app, {})).body;
    const agent = await server.createClient({ audiences: ['authority', 'api'] });
    const agentToken = await server.accessToken(agent, { audience: 'authority' });
    const legal_basis = { basis: 'contract', accountable_party: { type: 'human', id: 'x' } };
    const { challenge_id } = (
      await server.as(agentToken)('POST', '/challenges', { action: 'act', audience: 'api', legal_basis })
    ).body;
    const { poa } = (await server.as(agentToken)('POST', `/challenges/${challenge_id}/token`)).body;
    // Secrets in the wrong places.
    await server.token({ clientId: client.clientSecret, clientSecret: client.clientId });
    await server.signIn(client, { username: PASSWORD, password: user.username });
    await server.admin('GET', `/api-keys/${nextKey}`);
    await server.as(`${nextKey}x`)('GET', `/me?key=${nextKey}`);
    await server.stop();

    const secrets = [
      PASSWORD,
      client.clientSecret,
      app.clientSecret,
      access,
      refresh,
      rotated,
      idToken,
      key.apiKey,
      nextKey,
      BMC.secret,
      invite.token,
      registered,
      personal.token,
      code,
      device.device_code,
      agentToken,
      poa,
      ...visitor.cookies.values(),
      server.settings.masterKey,
      server.settings.bootstrap.apiKey,
    ].filter((each) => each !== '');
    const written = (await dumpStore(server.store)) + server.process.stdout + server.process.stderr;
    expect(written).toContain(user.subjectId);
    for (const secret of secrets) {
      expect(secret.length).toBeGreaterThan(15);
      for (const form of [
        secret,
        /_([\w-]{43})/.exec(secret)?.[1] ?? secret.slice(-20),
        Buffer.from(secret).toString('base64url'),
      ])
        expect(written.includes(form), secret).toBe(false);
    }
    expect(written).not.toMatch(/PRIVATE KEY|\\?"d\\?":/);
  });
});

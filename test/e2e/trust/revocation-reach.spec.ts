import { expect, test } from 'vitest';
import { openStore } from '#platform/storage';
import { anEntry } from '../../../libs/platform/test/storage/contract.ts';
import { shareServer, started } from '../../support/authority.ts';
import { verdictsOn } from '../../support/bundles.ts';
import { onBothStores } from '../../support/stores.ts';

const API = { audiences: ['api'] };

onBothStores('whom a revocation reaches', (driver) => {
  let server, onCall, apiKey;
  shareServer(driver, {}, async (running) => {
    server = running;
    ({ apiKey } = await server.createKey(['revocations:write']));
    onCall = (category, revocationId) =>
      server.as(apiKey)('POST', '/revocations', { category, revocationId, reason: 'compromised' });
  });

  test("a client id revoked as a subject ends its users' tokens too, until it is enabled", async () => {
    const [{ client, user, access }, other] = [await server.session(API), await server.createClient()];
    const own = await server.accessToken(client);
    expect((await onCall('subject', client.clientId)).body).toMatchObject({
      category: 'subject',
      known: true,
    });
    expect(await server.isActive(other, access)).toBe(false);

    await server.admin('PATCH', `/clients/${client.clientId}`, { enabled: true });
    const renewed = (await server.signIn(client, user)).body.access_token;
    expect(await verdictsOn(server, [access, own, renewed])).toEqual([
      'client_revoked',
      'subject_revoked',
      'ok',
    ]);
  });

  test('such an entry of the first release gains that reach at the start @slow', async () => {
    const own = await started(driver);
    const [{ client, access }, other] = [await own.session(API), await own.createClient()];
    await own.stop();
    const store = await openStore(own.store);
    await store.revocations.insert([anEntry({ category: 'subject', revocationId: client.clientId })]);
    await store.collection('meta').delete('client-subjects-widened');
    await store.close();
    await own.start();
    expect([await own.isActive(other, access), await verdictsOn(own, [access])]).toEqual([
      false,
      ['client_revoked'],
    ]);
  });

  test("revocations:write ends an administrator's tokens, and does not shut them out", async () => {
    const [byRole, byMembership] = [await server.operator(['admin']), await server.operator([])];
    await server.admin('POST', '/roles/admin/members', { member: byMembership.subjectId });
    for (const { subjectId, call, client, ...user } of [byRole, byMembership]) {
      const args = ['revoke', 'add', '--category', 'subject', '--id', subjectId, '--reason', 'compromised'];
      expect(await server.cli([...args, '--api-key', apiKey])).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('it can get new ones'),
      });
      expect((await call('GET', '/me')).status).toBe(401);
      const again = server.as((await server.signIn(client, user)).body.access_token);
      expect((await again('GET', '/api-keys')).status).toBe(200);
    }
  });

  test('nor a client that administers, by any of its names, nor a certificate @slow', async () => {
    const spiffeId = 'spiffe://example.org/deploy';
    const client = await server.createClient({ audiences: ['authority'], roles: ['admin'] });
    await server.createClient({
      audiences: ['authority'],
      roles: ['admin'],
      certificateBindings: [{ subjectAlternativeNames: [spiffeId] }],
      senderConstraint: 'mtls',
    });
    for (const category of ['client', 'subject']) {
      const call = server.as(await server.accessToken(client));
      expect((await onCall(category, client.clientId)).body).toHaveProperty('reinstatedAt');
      expect((await call('GET', '/me')).status).toBe(401);
    }
    expect((await server.as(await server.accessToken(client))('GET', '/me')).status).toBe(200);
    expect((await onCall('subject', spiffeId)).body).toHaveProperty('reinstatedAt');
    expect((await onCall('subject', `certificate:${'a'.repeat(64)}`)).status).toBe(403);
  });

  test('nor the public client through which administrators sign in', async () => {
    const client = await server.createClient({
      audiences: ['authority'],
      confidential: false,
      allowedGrantTypes: ['password'],
    });
    const admin = await server.createUser({ roles: ['admin'] });
    const signedIn = async () => server.as((await server.signIn(client, admin)).body.access_token);
    const before = await signedIn();
    await onCall('client', client.clientId);
    expect([(await before('GET', '/me')).status, (await (await signedIn())('GET', '/me')).status]).toEqual([
      401, 200,
    ]);
  });

  test('it does shut out anyone else, and an admin shuts out an administrator', async () => {
    const [operator, admin] = [await server.operator(['operator']), await server.operator(['admin'])];
    await onCall('subject', operator.subjectId);
    await server.revoke('subject', admin.subjectId);
    await onCall('subject', admin.subjectId);
    for (const user of [operator, admin]) expect((await server.signIn(user.client, user)).status).toBe(400);
  });
});

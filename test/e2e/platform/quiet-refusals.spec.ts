import { expect, test } from 'vitest';
import { configured, started, times } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const MUTE = `export default { sdkVersion: 1, capabilities: ['authorization'], create: () => ({
  decide: async ({ subject }) => ({ allowed: !subject.attributes?.mute, undecided: Boolean(subject.attributes?.mute), reasons: [] }),
}) };`;

onBothStores('a refusal', (driver) => {
  test('tells a caller who may only write nothing of a client that outranks it @slow', async () => {
    const server = await started(driver);
    await server.admin('PUT', '/roles/payer', { scopes: ['payroll:secret'] });
    const client = { clientId: 'strong', allowedGrantTypes: ['client_credentials'], roles: ['payer'] };
    await server.created('/clients', client);
    const call = await server.withKey(['clients:write']);
    for (const { status, text } of [
      await call('PATCH', '/clients/strong', {}),
      await call('POST', '/apply', { dryRun: true, clients: [client] }),
      await call('POST', '/apply', { dryRun: true, clients: [{ ...client, displayName: 'A guess' }] }),
    ])
      expect([status, text.includes('payroll')]).toEqual([403, false]);
  });

  test('of a wrong secret is stored, though its address has used up the room for other refusals @slow', async () => {
    const server = await started(driver, {
      security: { rateLimiting: { refusalBytes: { permitLimit: 5000 } } },
    });
    const client = await server.createClient();
    const open = await server.createClient({ confidential: false, allowedGrantTypes: ['device_code'] });
    const flood = await times(20, () => server.form('/device/authorize', open, { scope: 'unknown' }));
    const isStored = async (answer) => (await server.eventsOf(answer))[0].stored !== false;
    expect(await Promise.all(flood.map(isStored))).toContain(false);
    expect(await isStored(await server.token({ ...client, clientSecret: 'wrong' }))).toBe(true);
  });

  test('is never made of a policy that cannot tell: a refresh and userinfo get 503, and can be retried @slow', async () => {
    const server = await configured(driver, {
      authorization: { provider: 'mute' },
      plugins: { mute: { module: './mute.mjs' } },
    });
    server.write('mute.mjs', MUTE);
    await (await server.start()).admin('PUT', '/roles/offline', { scopes: ['offline_access'] });
    const { client, user, access, refresh } = await server.session();
    const statuses = async (attributes) => {
      await server.admin('PATCH', `/users/${user.subjectId}`, { attributes });
      const userinfo = await server.get('/userinfo', { authorization: `Bearer ${access}` });
      return [userinfo.status, (await server.refresh(client, refresh)).status];
    };
    expect([await statuses({ mute: 'yes' }), await statuses({})]).toEqual([
      [503, 503],
      [200, 200],
    ]);
  });
});

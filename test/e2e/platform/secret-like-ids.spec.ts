import { expect, test } from 'vitest';
import { generateSecret } from '#platform/secrets';
import { shareServer } from '../../support/authority.ts';
import { dumpStore, onBothStores } from '../../support/stores.ts';

const JWT_LIKE = 'eyJ-billing.aaaa.bbbb';
const shapes = () => [
  ...['cs', 'rt', 'ak'].map(generateSecret),
  `eyJhbGciOiJub25lIn0.${generateSecret('x')}.bbbb`,
  `glpat-${generateSecret('x')}`,
  `reset_token=${generateSecret('x')}`,
];
const SHAPES = ['client secret', 'refresh token', 'API key', 'JWT', 'GitLab token', 'named secret'];

onBothStores('an id that looks like a secret', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  const eventOf = async (answer, name) => {
    const find = async () => (await server.eventsOf(answer)).find(({ event }) => event === name);
    await expect.poll(find).toBeDefined();
    return find();
  };

  test.each([['JWT by its dots alone', JWT_LIKE], ...shapes().map((id, index) => [SHAPES[index], id])])(
    'is named and revoked, for a client that looks like a %s',
    async (_shape, clientId) => {
      const client = await server.createClient({ clientId, audiences: ['authority'] });
      const [path, named] = [encodeURIComponent(clientId), { client_id: clientId }];
      const issued = await server.token(client);
      const token = issued.body.access_token;
      expect(await eventOf(issued, 'token.issued')).toMatchObject({ ...named, subjectId: clientId });
      expect(
        await eventOf(await server.token({ clientId, clientSecret: 'wrong' }), 'token.refused'),
      ).toMatchObject(named);
      expect(await eventOf(await server.as(token)('DELETE', `/clients/${path}`), 'admin.call')).toMatchObject(
        {
          ...named,
          outcome: 'failure',
          actor: `client:${clientId}`,
        },
      );
      const joined = await server.admin('POST', '/roles/some/members', { member: clientId });
      expect((await eventOf(joined, 'admin.call')).details.member).toBe(clientId);

      const revoked = await server.revoke('client', clientId);
      expect(revoked.body).toMatchObject({ revocationId: clientId, known: true });
      expect(await eventOf(revoked, 'revocation.added')).toMatchObject({
        ...named,
        details: { revocationId: clientId },
      });
      expect(await server.isActive(await server.createClient(), token)).toBe(false);
      expect(await eventOf(await server.admin('DELETE', `/clients/${path}`), 'admin.call')).toMatchObject(
        named,
      );
      expect((await server.revoke('subject', clientId)).status).toBe(201);
      const found = await server.admin('GET', `/audit?event=token.issued&clientId=${path}`);
      expect(found.body.items).toHaveLength(1);
    },
  );

  test('is named and revoked, for a key', async () => {
    for (const keyId of [JWT_LIKE, 'api-key:2026', ...shapes()]) {
      const { details } = await eventOf(await server.rotate({ keyId }), 'key.changed');
      expect(details.changes.map((change) => change.keyId)).toContain(keyId);
      const revoked = await server.revoke('key', keyId);
      expect(revoked.body).toMatchObject({ revocationId: keyId, known: true });
      expect((await eventOf(revoked, 'revocation.added')).details.revocationId).toBe(keyId);
    }
  });

  test('is named, for a user and for a stored credential', async () => {
    const [client, name] = [await server.createClient(), generateSecret('cs').toLowerCase()];
    await server.createUser({ username: name });
    const refused = await server.signIn(client, { username: name, password: 'wrong' });
    expect((await eventOf(refused, 'token.refused')).username).toBe(name);
    const stored = await server.admin('POST', '/credentials', { name, secret: 'x' });
    expect((await eventOf(stored, 'admin.call')).details.target).toBe(name);
  });

  test('is revoked though the store has lost it, unless it has the very form of a secret', async () => {
    expect((await server.revoke('client', 'eyJ-lost.aaaa.bbbb')).body).toMatchObject({ known: false });
    expect((await server.revoke('subject', 'x'.repeat(257))).body.detail).toContain('at most 256 bytes');
  });

  test('does not let a real one through', async () => {
    const { client, access, refresh } = await server.session();
    const { apiKey } = await server.createKey(['clients:read']);
    const secrets = [client.clientSecret, access, access.slice(0, 200), refresh, apiKey];
    for (const secret of secrets) {
      for (const category of ['token', 'subject', 'client', 'key'])
        expect((await server.revoke(category, secret)).status).toBe(400);
      await server.token({ clientId: secret, clientSecret: 'x' });
      await server.admin('GET', `/clients/${secret}`);
      await server.admin('GET', `/users/${secret}`);
      await server.admin('DELETE', `/credentials/${secret}`);
      await server.admin('DELETE', `/roles/${secret}`);
      await server.admin('DELETE', `/policies/${secret}`);
      await server.eventsOf(await server.admin('DELETE', `/roles/admin/members/${secret}`));
    }
    const written = (await dumpStore(server.store)) + server.process.stdout;
    for (const secret of secrets) expect(written).not.toContain(secret.slice(0, 40));
  });
});

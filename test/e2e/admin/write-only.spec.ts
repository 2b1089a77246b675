import { expect, test } from 'vitest';
import { z } from 'zod';
import { shareServer } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

const RESOURCES = ['users', 'clients', 'policies', 'credentials', 'api-keys', 'signing', 'revocations'];
const WRITE = RESOURCES.map((each) => `${each}:write`);
const READ = RESOURCES.map((each) => `${each}:read`);
const HIDDEN = 'hidden-value';

onBothStores('a caller who may only write', (driver) => {
  let server;
  shareServer(driver, { authorization: { provider: 'casbin' } }, (running) => (server = running));

  test('is answered no stored value, in a form that the OpenAPI document allows', async () => {
    const [writer, reader] = [await server.withKey(WRITE), await server.withKey([...WRITE, ...READ])];
    const client = await server.createClient({ displayName: HIDDEN, allowedScopes: [HIDDEN] });
    const user = await server.createUser({ username: HIDDEN, attributes: { note: HIDDEN } });
    const key = await server.createKey(['users:write'], { name: HIDDEN });
    await server.created('/credentials', { name: 'bmc', secret: 'secret', username: HIDDEN, tags: [HIDDEN] });
    await server.admin('PUT', '/roles/team', { members: [HIDDEN] });
    await server.rotate({ metadata: { note: HIDDEN } });
    await server.revoke('subject', 'someone', { metadata: { note: HIDDEN } });
    const { paths } = (await server.admin('GET', '/openapi.json')).body;
    for (const [method, route, id, body, stored = HIDDEN] of [
      ['PATCH', '/clients/{clientId}', client.clientId, {}],
      ['POST', '/clients/{clientId}/secrets', client.clientId, {}, client.secrets[0].secretId],
      ['PATCH', '/users/{subjectId}', user.subjectId, {}],
      ['PATCH', '/credentials/{name}', 'bmc', {}],
      ['PUT', '/roles/{role}', 'team', {}],
      ['POST', '/roles/{role}/members', 'team', { member: 'another' }],
      ['POST', '/api-keys/{id}/rotate', key.id, {}],
      ['POST', '/signing/rotate', '', {}],
      ['POST', '/revocations', '', { category: 'subject', revocationId: 'someone', reason: 'policy' }],
    ]) {
      const path = route.replace(/\{\w+\}/, id);
      const [blind, full] = [await writer(method, path, body), await reader(method, path, body)];
      expect([blind.status, blind.text.includes(stored)], route).toEqual([full.status, false]);
      expect([full.text.includes(stored), full.body.withheld], route).toEqual([true, undefined]);
      const { content } = paths[`/internal${route}`][method.toLowerCase()].responses[blind.status];
      expect(
        z.fromJSONSchema(content['application/json'].schema).safeParse(blind.body).error,
        route,
      ).toBeUndefined();
    }
  });

  test('is answered what it sent and what the call made, on the command line too', async () => {
    const [{ apiKey }, { clientId }] = [
      await server.createKey(WRITE),
      await server.createClient({ displayName: HIDDEN }),
    ];
    const { body } = await server.as(apiKey)('PATCH', `/clients/${clientId}`, {
      audiences: ['api'],
      enabled: true,
    });
    expect(body).toMatchObject({
      clientId,
      audiences: ['api'],
      enabled: true,
      withheld: expect.arrayContaining(['displayName', 'tenant']),
    });
    const { clientSecret } = (await server.as(apiKey)('POST', `/clients/${clientId}/secrets`, {})).body;
    expect((await server.token({ clientId, clientSecret })).status).toBe(200);
    const { stdout, stderr } = await server.cli([
      'clients',
      'update',
      clientId,
      '--scope',
      'a',
      '--api-key',
      apiKey,
    ]);
    expect([stdout.match(/^\w+/gm), stderr]).toEqual([
      ['clientId', 'allowedScopes'],
      expect.stringContaining('may not read'),
    ]);
  });

  test('learns from a manifest neither values, nor whether they differ, nor what else there is', async () => {
    const { apiKey } = await server.createKey(WRITE);
    const manifestOf = (value) => ({
      clients: [
        {
          clientId: 'app',
          allowedGrantTypes: ['client_credentials'],
          displayName: value,
          clientSecret: value.repeat(8),
        },
      ],
      roles: [{ role: 'crew', description: value }],
      policies: [{ id: 'rule', subject: value, resource: 'scope', action: 'x' }],
    });
    const guess = async (options) =>
      (await server.as(apiKey)('POST', '/apply', { ...manifestOf('guess'), prune: true, ...options })).body;
    await server.admin('POST', '/apply', manifestOf(HIDDEN));
    await server.admin('POST', '/apply', { roles: [{ role: 'crew', members: [HIDDEN] }, { role: HIDDEN }] });
    await server.createClient({ clientId: `${HIDDEN}-client` });

    const wrong = await guess({ dryRun: true });
    expect([wrong.withheld, JSON.stringify(wrong).includes(HIDDEN)]).toEqual([
      ['client', 'role', 'policy'],
      false,
    ]);
    expect([await guess(), await guess({ dryRun: true }), await guess()]).toEqual([wrong, wrong, wrong]);
    expect((await server.admin('POST', '/apply', { ...manifestOf('guess'), prune: true })).body).toEqual({
      changes: [],
    });
    expect((await server.admin('GET', '/clients/app')).body.secrets).toHaveLength(2);

    const file = server.write('roles.json', JSON.stringify({ roles: manifestOf('guess').roles }));
    const { stdout, stderr } = await server.cli(['apply', '-f', file, '--api-key', apiKey]);
    expect([stdout, stderr]).toEqual([
      '~ role crew\n    description: "guess"\n',
      expect.stringContaining('may not read'),
    ]);
  });
});

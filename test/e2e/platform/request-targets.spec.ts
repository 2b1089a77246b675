import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { started } from '../../support/authority.ts';
import { startDocumentedProxy } from '../../support/documented-proxy.ts';
import { freePort } from '../../support/processes.ts';
import { onBothStores, parts } from '../../support/stores.ts';

const AMBIGUOUS = [
  '/internal\\clients#',
  '/internal\\clients',
  '/internal\\clients?\xa0',
  '/internal/clients#',
  '/metrics\xa0',
  '/metrics#/../jwks',
  '//internal/clients',
  '/internal//clients',
  '/./internal/clients',
  '/jwks/../internal/clients',
  '/jwks/%2e%2E/internal/clients',
  '/jwks/..;/internal/clients',
  '/%69nternal/clients',
  '/internal%2Fclients',
  '/internal%5Cclients',
  '/internal;x/clients',
  '/internal/clients/..%2F..%2Fjwks',
  '/internal/clients/..%5C..%5Cjwks',
  '/internal/clients/a%2F%2F..%2F..%2F..%2Fjwks',
  '/console/..%2Fjwks',
  '/internal/clients/%ff',
];

/** Sends the target byte for byte, which an HTTP client would not. */
async function rawGet(server, port, target) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  const headers = `Host: 127.0.0.1\r\nAuthorization: Bearer ${server.settings.bootstrap.apiKey}\r\nConnection: close`;
  socket.write(`GET ${target} HTTP/1.1\r\n${headers}\r\n\r\n`, 'latin1');
  const answer = await text(socket);
  return { status: Number(answer.split(' ')[1]), answer };
}

onBothStores('request targets', (driver) => {
  test('that a proxy could read differently get 400', async () => {
    const server = await started(driver);
    const absolute = [
      `${server.url}/internal/clients`,
      'http://x/internal\\clients',
      'http://[/internal/clients',
      '*',
    ];
    for (const target of [...AMBIGUOUS, ...absolute]) {
      const { status, answer } = await rawGet(server, server.settings.server.port, target);
      expect(status, target).toBe(400);
      // Node refuses a byte beyond ASCII itself, and gives no body.
      if (!target.includes('\xa0')) expect(answer).toContain('The URL is malformed: ');
    }
  });

  test('may hold any id that is accepted, and anything in the query', async () => {
    const server = await started(driver);
    for (const clientId of [
      'spiffe://example.org/a',
      'CORP\\svc',
      'a/../b',
      './a',
      '...',
      'a;b',
      '%2e%2e',
      'a#b?c',
    ]) {
      await server.createClient({ clientId });
      expect((await server.admin('GET', `/clients/${encodeURIComponent(clientId)}`)).body).toMatchObject({
        clientId,
      });
    }
    for (const target of ['/jwks/', '/jwks?a=\\..//%zz%41'])
      expect((await rawGet(server, server.settings.server.port, target)).status).toBe(200);
    for (const refused of [
      await server.admin('POST', '/clients', { clientId: '../a', allowedGrantTypes: [] }),
      await server.admin('POST', '/credentials', { name: 'a/../..', secret: 'x' }),
      await server.admin('POST', '/roles/viewer/members', { member: '../a' }),
      await server.admin('POST', '/apply', { roles: [{ role: '../a' }] }),
      await server.admin('POST', '/policies', { id: '..', subject: '*', resource: '*', action: '*' }),
    ])
      expect(refused.body.detail).toContain('nor lead upwards');
  });

  test.skipIf(!parts.nginx).each(['', '/auth'])(
    'do not pass the documented proxy, with the issuer at "%s"',
    async (path) => {
      const port = await freePort();
      const server = await started(driver, { issuer: `http://127.0.0.1:${port}${path}` });
      await startDocumentedProxy(server, port);
      expect((await rawGet(server, port, `${path}/jwks`)).status).toBe(200);
      for (const target of [...AMBIGUOUS.map((each) => path + each), `http://x${path}/internal/clients`])
        expect([400, 403], target).toContain((await rawGet(server, port, target)).status);
    },
  );
});

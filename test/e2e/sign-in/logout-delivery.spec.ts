import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { keyHost } from '../../support/key-host.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

onBothStores('a back-channel logout', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  /** The audit event of the first attempt. */
  async function deliverTo(backchannelLogoutUri) {
    const [visitor, client] = [
      new Visitor(server),
      await server.createClient({ ...WEB_APP, backchannelLogoutUri }),
    ];
    const { id_token } = await visitor.tokens(client, await server.createUser());
    await visitor.open(`/logout?id_token_hint=${id_token}`);
    const find = () =>
      server
        .logs()
        .find(({ event, client_id }) => event === 'logout.delivered' && client_id === client.clientId);
    await expect.poll(find).toBeDefined();
    return find();
  }

  test('reaches a private host without outbound.allow, and does not wait for the body', async () => {
    const host = await keyHost((response) => response.write('never ends'));
    expect(await deliverTo(`http://localhost:${host.port}/out?a=1`)).toMatchObject({ outcome: 'success' });
    expect(host.requests).toMatchObject([
      {
        method: 'POST',
        url: '/out?a=1',
        headers: {
          'content-type': 'application/x-www-form-urlencoded',
          'content-length': expect.any(String),
        },
      },
    ]);
  });

  test('follows no redirect', async () => {
    const elsewhere = await keyHost('');
    const host = await keyHost((response) => response.writeHead(307, { location: elsewhere.url }).end());
    expect(await deliverTo(host.url)).toMatchObject({
      outcome: 'failure',
      reason: 'the client answered HTTP 307',
    });
    expect(elsewhere.connections).toBe(0);
  });

  test('cannot be aimed by a client that registers itself', async () => {
    const { token } = await server.created('/invites', { kind: 'client', template: WEB_APP });
    const url = (await keyHost('')).url;
    const { status, body } = await server.as(token)('POST', '/register', {
      backchannel_logout_uri: url,
      backchannelLogoutUri: url,
    });
    expect(status).toBe(201);
    const stored = (await server.admin('GET', `/clients/${body.client_id}`)).body;
    expect([stored.clientId, stored.backchannelLogoutUri]).toEqual([body.client_id, undefined]);
  });
});

import { networkInterfaces } from 'node:os';
import { beforeAll, expect, test } from 'vitest';
import { configured } from '../../support/authority.ts';
import { verifiedHeader } from '../../support/keys.ts';
import { newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';
import { trace } from './trace.ts';

const SCREENS = [
  '',
  '/clients',
  '/users',
  '/tokens',
  '/approvals',
  '/api-keys',
  '/invites',
  '/roles',
  '/policies',
  '/keys',
  '/audit',
];

// A connection, a datagram and a DNS query, each to an address that RFC 5737 keeps for documentation.
const PLANT = `
  import { createSocket } from 'node:dgram';
  import { Resolver } from 'node:dns/promises';
  import { connect } from 'node:net';
  await new Promise((done) => connect(443, '192.0.2.1').on('error', done));
  const socket = createSocket('udp4');
  await new Promise((done) => socket.send('planted', 8125, '192.0.2.2', done));
  socket.close();
  const resolver = new Resolver({ timeout: 100, tries: 1 });
  resolver.setServers(['192.0.2.3']);
  await resolver.resolve4('planted.example').catch(() => {});`;

// If this fails no test runs, so the planted attempts can never leave the machine.
beforeAll(() => {
  if (Object.keys(networkInterfaces()).join() !== 'lo')
    throw new Error('These tests run only in a namespace with nothing but loopback: use npm run test:faults');
});

async function mainFlows(server) {
  const { client, access, refresh } = await server.session();
  const dpop = await (await newHolder()).proof(`${server.url}/token`);
  const answers = [
    await server.get('/.well-known/openid-configuration'),
    await server.token(client),
    await server.token(client, {}, { headers: { dpop } }),
    await server.refresh(client, refresh),
    await server.get('/userinfo', { authorization: `Bearer ${access}` }),
    await server.rotate(),
    await server.form('/revoke', client, { token: access }),
    await server.get('/ready'),
    await server.get('/metrics'),
  ];
  expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 200));
  expect(await server.isActive(client, access)).toBe(false);
  expect((await server.bundle()).revocations).toHaveLength(1);

  const [visitor, app] = [new Visitor(server), await server.createClient(WEB_APP)];
  const { id_token } = await visitor.tokens(app, await server.createUser({ roles: ['admin'] }));
  expect((await verifiedHeader(id_token, await server.jwks())).alg).toBe('RS256');
  for (const screen of SCREENS)
    expect(await visitor.open(`/console${screen}`)).toMatchObject({ status: 200, path: `/console${screen}` });
}

onBothStores('the main flows', (driver) => {
  test('work, and the server tries to reach nothing but its store', async () => {
    const server = await configured(driver);
    const finish = trace(server);
    await mainFlows(await server.start());
    expect(await finish()).toEqual({
      bound: [new URL(server.url).host],
      reached: driver === 'mongodb' ? [new URL(server.store).host] : [],
    });
  });
});

test('the trace shows a connection, a datagram and a DNS query that are planted in the server', async () => {
  const server = await configured('sqlite');
  server.env = { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(PLANT)}` };
  const finish = trace(server);
  await server.start();
  expect((await finish()).reached).toEqual(['192.0.2.1:443', '192.0.2.2:8125', '192.0.2.3:53']);
});

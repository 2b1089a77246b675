import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, shareServer, started, times } from '../../support/authority.ts';
import { newServerCertificate } from '../../support/certificates.ts';
import { newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor } from '../../support/visitor.ts';

async function visiting(server, fields, base = '') {
  const [visitor, user] = [new Visitor(server), await server.createUser(fields)];
  expect((await visitor.open(`${base}/console`)).title).toBe('Sign in');
  await visitor.signIn(user);
  const csrf = /name="csrf" value="([^"]+)"/.exec((await visitor.open(`${base}/account`)).text)[1];
  const post = (path, form, headers) =>
    visitor.send('POST', `${base}/console${path}`, {
      headers,
      body: new URLSearchParams({ csrf, ...form }).toString(),
    });
  return {
    ...user,
    visitor,
    post,
    cookie: () => [...visitor.cookies].map((pair) => pair.join('=')).join('; '),
    open: (path) => visitor.open(`${base}/console${path}`),
  };
}

/** A record's form as a browser would send it, with nothing changed. */
async function shownAt(who, path) {
  const before = /name="before" value="([^"]*)"/
    .exec((await who.open(path)).text)[1]
    .replaceAll('&amp;', '&');
  return { before, ...Object.fromEntries(new URLSearchParams(before)) };
}

onBothStores('the console', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('counts tokens and refusals for all replicas', async () => {
    const [replica, client] = [await server.replica(), await server.createClient()];
    await times(10, (index) =>
      [server, replica][index % 2].token(index < 7 ? client : { ...client, clientSecret: 'wrong' }),
    );
    await replica.stop();
    for (const range of ['hour', 'day', 'week']) {
      const { steps } = (await server.admin('GET', `/activity?range=${range}`)).body;
      expect(['issued', 'refused'].map((name) => steps.reduce((sum, step) => sum + step[name], 0))).toEqual([
        7, 3,
      ]);
    }
  });

  test('heads the columns of the list of clients', async () => {
    await server.createClient();
    const { text } = await (await visiting(server, { roles: ['viewer'] })).open('/clients');
    const headings = [...text.matchAll(/<th\b[^>]*>([^<]*)/g)].map(([, heading]) => heading);
    expect(headings).toEqual(['Client', 'Status', 'Grants', 'Audiences', 'Tenant']);
  });

  test('can do only what the person may do on the admin API, and is audited in their name', async () => {
    const [{ clientId }, boss] = [
      await server.createClient({ tenant: 'north' }),
      await server.createUser({ roles: ['admin'] }),
    ];
    const [viewer, operator, southern, nobody] = await Promise.all(
      [{ roles: ['viewer'] }, { roles: ['operator'] }, { roles: ['admin'], tenant: 'south' }, {}].map(
        (fields) => visiting(server, fields),
      ),
    );
    for (const who of [viewer, southern, nobody])
      expect((await who.post(`/clients/${clientId}/disable`)).status).toBe(403);
    expect(
      (await operator.post(`/users/${boss.subjectId}/password`, { password: 'a password of my own' })).status,
    ).toBe(403);
    expect((await operator.post('/keys')).status).toBe(403);
    for (const path of ['', '/clients', '/audit/trail.jsonl', '/revocation-bundle.tar'])
      expect((await nobody.open(path)).status).toBe(403);
    const listed = await southern.open('/clients');
    expect([
      listed.status,
      listed.text.includes(clientId),
      (await southern.open('')).status,
      (await southern.open('/keys')).status,
    ]).toEqual([200, false, 200, 403]);
    expect(await server.eventsOf(await viewer.post(`/clients/${clientId}/delete`))).toMatchObject([
      {
        event: 'admin.call',
        outcome: 'failure',
        actor: `user:${viewer.subjectId}`,
        network: { remoteIp: '127.0.0.1' },
      },
    ]);
    expect((await operator.post(`/clients/${clientId}/disable`)).text).toContain('Disabled.');
  });

  test('refuses a form from elsewhere, gives its cookie no power over the API, and ends with the account', async () => {
    const [admin, { clientId }] = [await visiting(server, { roles: ['admin'] }), await server.createClient()];
    expect((await admin.post(`/clients/${clientId}/delete`, { csrf: 'guess' })).status).toBe(403);
    expect(
      (await admin.post(`/clients/${clientId}/delete`, {}, { 'sec-fetch-site': 'cross-site' })).status,
    ).toBe(403);
    const page = await admin.open(`/clients/${clientId}`);
    expect([page.status, page.headers['content-security-policy']]).toEqual([
      200,
      expect.stringContaining("default-src 'none'"),
    ]);
    expect((await server.get('/internal/me', { cookie: admin.cookie() })).status).toBe(401);
    await server.admin('PATCH', `/users/${admin.subjectId}`, { enabled: false });
    expect((await admin.open('/clients')).title).toBe('Sign in');
  });

  test('offers no Save where that would turn what another has stored into a role', async () => {
    const admin = await visiting(server, { roles: ['admin'] });
    const canSave = async (fields) => {
      const { subjectId } = await server.createUser(fields);
      const { text } = await admin.open(`/users/${subjectId}`);
      return [/>Save</.test(text), text.includes('would save it as something else')];
    };
    expect(await canSave({ roles: ['site admin', 'b'], attributes: { a: 'b=c, d' } })).toEqual([true, false]);
    for (const fields of [
      { roles: ['ad\nmin'] },
      { roles: ['x,admin'] },
      { tenant: 'no\rrth' },
      { attributes: { a: 'x\nclearance=high' } },
      { attributes: { a: 'x\ny' } },
    ])
      expect(await canSave(fields), JSON.stringify(fields)).toEqual([false, true]);
  });

  test('gives a role to no name that is not a client, and leads back to the role', async () => {
    const [admin, user, { clientId }] = [
      await visiting(server, { roles: ['admin'] }),
      await server.createUser(),
      await server.createClient(),
    ];
    await server.admin('PUT', '/roles/club', {});
    const refused = await admin.post('/roles/club/members', { member: user.username });
    expect([refused.status, /href="([^"]*)"[^>]*>Go back/.exec(refused.text)[1]]).toEqual([
      400,
      '/console/roles/club',
    ]);
    for (const member of [user.subjectId, clientId]) await admin.post('/roles/club/members', { member });
    expect((await server.admin('GET', '/roles/club')).body.members).toEqual([user.subjectId, clientId]);
  });

  test('shows a public client as such, and offers neither the newest secret nor oneself for ending', async () => {
    const admin = await visiting(server, { roles: ['admin'] });
    const [open, closed] = [
      await server.createClient({ tokenEndpointAuthMethod: 'none', allowedGrantTypes: ['password'] }),
      await server.createClient(),
    ];
    const path = `/clients/${open.clientId}`;
    const { text } = await admin.open(path);
    expect([text.includes('>public<'), text.includes('A secret, or')]).toEqual([true, false]);
    await admin.post(path, { ...(await shownAt(admin, path)), displayName: 'Open' });
    expect((await server.admin('GET', path)).body).toMatchObject({
      displayName: 'Open',
      tokenEndpointAuthMethod: 'none',
    });

    const { secrets } = (await server.admin('POST', `/clients/${closed.clientId}/secrets`, {})).body;
    const page = (await admin.open(`/clients/${closed.clientId}`)).text;
    expect(secrets.map(({ secretId }) => page.includes(`${secretId}/retire`))).toEqual([true, false]);
    await server.admin('DELETE', `/clients/${closed.clientId}/secrets/${secrets[1].secretId}`);
    expect((await admin.open('')).text).toContain(`The last secret of ${closed.clientId}`);

    const own = `/users/${admin.subjectId}`;
    expect((await admin.open(own)).text).not.toMatch(/\/(disable|delete)"/);
    expect((await admin.post(own, { ...(await shownAt(admin, own)), roles: '' })).text).toContain(
      'lock yourself out',
    );
    expect((await admin.open(`/audit?actor=${admin.subjectId}`)).text).toContain('PATCH /internal/clients');
  });

  test('says when a page does not exist, and when a form came after the session had ended', async () => {
    const admin = await visiting(server, { roles: ['admin'] });
    expect(await admin.open('/no/such')).toMatchObject({ status: 404, title: 'Not found' });
    await server.admin('PATCH', `/users/${admin.subjectId}`, { password: admin.password });
    expect((await admin.post('/new/clients', { clientId: 'late' })).title).toBe('Sign in');
    expect((await admin.visitor.signIn(admin)).text).toContain('nothing was saved');
    expect((await server.admin('GET', '/clients/late')).status).toBe(404);
  });

  test('pages a long list on the server', async () => {
    const [viewer, client] = [await visiting(server, { roles: ['viewer'] }), await server.createClient()];
    await times(30, () => server.token(client));
    const rowsIn = ({ text }) => text.match(/data-label="Token"/g).length;
    const first = await viewer.open(`/tokens?clientId=${client.clientId}`);
    const next = /href="\/console([^"]+)"[^>]*>Next page/.exec(first.text)[1].replaceAll('&amp;', '&');
    expect([rowsIn(first), rowsIn(await viewer.open(next))]).toEqual([25, 5]);
  });

  test('says why a pasted token is valid or not', async () => {
    const { access, refresh, idToken } = await server.session();
    const reasonFor = async (token) => (await server.admin('POST', '/tokens/inspect', { token })).body;
    const [header, , signature] = access.split('.');
    const claims = decodeJwt(access);
    const forger = await newHolder();
    for (const [token, valid, reason] of [
      [` Bearer ${access.replace(/.{60}/g, '$&\r\n')}`, true, 'on record'],
      [refresh, true, 'on record'],
      [idToken, false, 'ID token'],
      [
        [header, Buffer.from(JSON.stringify({ ...claims, sub: 'x' })).toString('base64url'), signature].join(
          '.',
        ),
        false,
        'signature is wrong',
      ],
      [await forger.sign(claims, { kid: 'theirs' }), false, 'key is unknown'],
      [await forger.sign({ iss: 'https://elsewhere.example' }), false, 'another issuer'],
      ['rubbish', false, 'neither'],
    ])
      expect(await reasonFor(token)).toMatchObject({ valid, reason: expect.stringContaining(reason) });
    await server.revoke('subject', claims.sub);
    expect(
      (await server.cli(['tokens', 'inspect', '--token-file', '-'], { input: access })).stdout,
    ).toContain('is revoked');
  });
});

test('the console follows an issuer with a path, and warns of the server’s certificate', async () => {
  const { cert, key } = await newServerCertificate();
  const server = await configured('sqlite', { server: { tls: { cert: 'server.crt', key: 'server.key' } } });
  server.write('server.crt', (server.trusted = cert));
  server.write('server.key', key);
  await server.start({ issuer: `${server.url}/auth` });
  const { text } = await (await visiting(server, { roles: ['admin'] }, '/auth')).open('');
  expect(text).toContain('The server’s certificate ends in');
  expect(text.match(/(href|src|action)="\/(?!auth\/)/g)).toBeNull();
});

test('the link for a first administrator is on record, and is not printed later in a store’s life @slow', async () => {
  const [usual, late] = [
    await started('sqlite'),
    await started('sqlite', { plugins: { standard: { enabled: false } } }),
  ];
  await late.restart({ plugins: { standard: { enabled: true } } });
  const traces = async (server) => [
    (await server.admin('GET', '/audit?event=invite.printed')).body.items.length,
    server.process.stderr.includes('/invite?'),
  ];
  expect([await traces(usual), await traces(late)]).toEqual([
    [1, true],
    [0, false],
  ]);
});

test('saving a role or a policy undoes no change that was made since its page was opened @slow', async () => {
  const server = await started('sqlite', { authorization: { provider: 'casbin' } });
  const admin = await visiting(server, { roles: ['admin'] });
  const rule = { subject: 'role:staff', resource: 'scope', action: 'a' };
  for (const [path, first, meanwhile] of [
    ['/roles/staff', { permissions: ['users:read'] }, { permissions: [], scopes: ['x'] }],
    ['/policies/rule', { ...rule, effect: 'allow' }, { ...rule, effect: 'deny' }],
  ]) {
    await server.admin('PUT', path, first);
    const stale = { ...(await shownAt(admin, path)), description: 'Described' };
    await server.admin('PUT', path, meanwhile);
    await admin.post(path, stale);
    expect((await server.admin('GET', `/${path.split('/')[1]}`)).body.items).toContainEqual(
      expect.objectContaining({ ...meanwhile, description: 'Described' }),
    );
    await server.admin('DELETE', path);
    expect((await admin.post(path, stale)).status).toBe(404);
  }
});

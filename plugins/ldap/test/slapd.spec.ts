import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createTestContext, pluginContract } from 'authority/plugin-sdk/testing';
import { decodeJwt } from 'jose';
import { Attribute, Change } from 'ldapts';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import ldap from '#plugins/ldap';
import { cli, configured, PASSWORD, started } from '../../../test/support/authority.ts';
import { freePort, temporaryFolder } from '../../../test/support/processes.ts';
import { groupDn, personDn, startSlapd } from '../../../test/support/slapd.ts';
import { onBothStores, parts } from '../../../test/support/stores.ts';
import { Visitor } from '../../../test/support/visitor.ts';

describe.skipIf(!parts.slapd)('against slapd', () => {
  let slapd;
  beforeAll(async () => (slapd = await startSlapd(parts.slapd)));
  afterAll(() => slapd.stop());
  const settings = (changes) => ldap.settings.parse({ ...slapd.settings, ...changes });
  const signIn = (changes, username = 'lena', password = PASSWORD) =>
    ldap.create(createTestContext(settings(changes))).verifyPassword(username, password);

  test('keeps the plugin contract', async () => {
    const cases = pluginContract(ldap, {
      settings: settings(),
      account: { username: 'lena', password: PASSWORD },
    });
    for (const { run } of cases) await expect(run()).resolves.toBeUndefined();
  });

  test('waits for a slow directory as long as its timeout allows @slow', async () => {
    const server = await started('sqlite', {
      plugins: { hasty: { ...slapd.settings, timeout: 2 }, patient: { ...slapd.settings, timeout: 40 } },
    });
    const clients = [
      await server.createClient({ identityProviders: ['hasty'] }),
      await server.createClient({ identityProviders: ['patient'] }),
    ];
    slapd.process.signal('SIGSTOP');
    const answers = Promise.all(clients.map((client) => server.signIn(client, { username: 'lena' })));
    await sleep(6000);
    slapd.process.signal('SIGCONT');
    expect((await answers).map(({ status }) => status)).toEqual([503, 200]);
  });

  test('speaks LDAPS and StartTLS to a trusted certificate only, and never plain LDAP beyond loopback', async () => {
    for (const way of [{}, { url: slapd.plainUrl, startTls: true }]) {
      expect((await signIn(way, ' LENA ')).user).toMatchObject({ username: 'lena', roles: ['it'] });
      await expect(signIn({ ...way, caFile: undefined })).rejects.toThrow('certificate');
    }
    expect(() => settings({ url: 'ldap://ldap.example.com' })).toThrow('in the clear');
  });

  test('reads its CA in any encoding, from a path that starts at the configuration, and names a wrong file @slow', async () => {
    const text = readFileSync(slapd.settings.caFile, 'utf8');
    const caFile = join(temporaryFolder(), 'ca');
    writeFileSync(caFile, Buffer.from(`\ufeff${text.replaceAll('\n', ' \r')}`, 'utf16le'));
    expect(await signIn({ caFile })).toHaveProperty('user');
    const server = await configured('sqlite', {
      plugins: { staff: { ...slapd.settings, caFile: 'ca.pem' } },
    });
    expect(await server.failToStart()).toEqual({ code: 2, stderr: expect.stringContaining('caFile') });
    server.write('ca.pem', text);
    expect((await cli(['config', 'check', '--config', join(server.folder, 'authority.yaml')])).code).toBe(0);
  });

  test('reads a phone number and a postal address, from the attributes that the settings name', async () => {
    await slapd.change((client) =>
      client.add(personDn('reachable'), {
        objectClass: 'inetOrgPerson',
        uid: 'reachable',
        cn: 'R',
        sn: 'R',
        userPassword: PASSWORD,
        telephoneNumber: '+1 555 0100',
        mobile: '+1 555 0199',
        postalAddress: '\\241 Shop $ Back\\5Cdoor$Oslo',
        homePostalAddress: 'Home',
      }),
    );
    expect((await signIn({}, 'reachable')).user).toMatchObject({
      phoneNumber: '+1 555 0100',
      address: { formatted: '$1 Shop\nBack\\door\nOslo' },
    });
    const others = { phoneNumberAttribute: 'mobile', addressAttribute: 'homePostalAddress' };
    expect((await signIn(others, 'reachable')).user).toMatchObject({
      phoneNumber: '+1 555 0199',
      address: { formatted: 'Home' },
    });
    expect((await signIn({})).user).toMatchObject({ phoneNumber: undefined, address: undefined });
  });

  test('takes a name as text, and refuses an empty password before it connects', async () => {
    expect((await signIn({}, 'odd(*)')).user).toMatchObject({ username: 'odd(*)', roles: [] });
    for (const name of ['*', 'l*', '(', 'lena)(uid=*', 'lena,cn=admins'])
      expect(await signIn({}, name)).toHaveProperty('refused');
    expect(await signIn({ usernameAttribute: 'mail' }, 'same@example.com')).toEqual({
      refused: 'unknown or ambiguous user',
    });
    expect(await signIn({ userFilter: '(title=active)' })).toHaveProperty('refused');
    expect(await signIn({ url: `ldap://127.0.0.1:${await freePort()}` }, 'lena', '')).toEqual({
      refused: 'empty password',
    });
  });

  test('finds a group however the escapes in its name are spelt, and takes no escape for a separator', async () => {
    const member = personDn('odd(*)');
    await slapd.change(async (root) => {
      for (const [cn, spelt] of [
        ['Sales, EU', 'Sales\\, EU'],
        ['R+D', 'R\\+D'],
        ['Büro', 'Büro'],
        ['admins\t', 'admins\\09'],
      ])
        await root.add(groupDn(spelt), { objectClass: 'groupOfNames', cn, member });
    });
    const roles = Object.entries({
      plain: groupDn('Sales\\, EU'),
      hex: groupDn('sales\\2c eu'),
      lookAlike: groupDn('admins'),
      plus: groupDn('R\\+D'),
      bytes: groupDn('B\\C3\\BCro'),
      other: groupDn('Büro').replace(',', '\\,'),
    }).map(([role, group]) => ({ role, group }));
    expect((await signIn({ roles }, 'odd(*)')).user.roles).toEqual(['plain', 'hex', 'plus', 'bytes']);
  });

  test('takes the directory’s refusal of one account for no outage', async () => {
    const add = (uid, errCode) =>
      slapd.change((root) =>
        root.add(personDn(uid), {
          objectClass: ['inetOrgPerson', 'errAuxObject'],
          uid,
          cn: uid,
          sn: uid,
          errCode,
          errOp: 'bind',
        }),
      );
    await add('inactive', '53');
    await add('busy', '51');
    expect((await signIn({}, 'inactive')).refused).toContain('53');
    await expect(signIn({}, 'busy')).rejects.toThrow();
  });

  onBothStores('through the server', (driver) => {
    test('a session that met its user disabled stays ended @slow', async () => {
      const server = await started(driver, {
        plugins: { staff: { ...slapd.settings, userFilter: '(!(title=away))' } },
      });
      const visitor = new Visitor(server);
      await visitor.open('/account');
      const titles = [(await visitor.signIn({ username: 'lena' })).title];
      for (const values of [['away'], []]) {
        const modification = new Attribute({ type: 'title', values });
        await slapd.change((root) =>
          root.modify(personDn('lena'), new Change({ operation: 'replace', modification })),
        );
        titles.push((await visitor.open('/account')).title);
      }
      expect(titles).toEqual(['Your account', 'Sign in', 'Sign in']);
    });

    test('a refresh follows the directory, an outage is 503, and a client can be kept from it @slow', async () => {
      const own = await startSlapd(parts.slapd);
      onTestFinished(() => own.stop());
      const server = await started(driver, { plugins: { staff: own.settings } });
      const [client, localOnly, lena] = [
        await server.createClient(),
        await server.createClient({ identityProviders: ['Standard'] }),
        { username: 'lena' },
      ];
      const { body } = await server.signIn(client, lena, { scope: 'openid profile offline_access' });
      expect(decodeJwt(body.id_token)).toMatchObject({ name: 'Test Person', given_name: 'Test' });
      expect((await server.signIn(localOnly, lena)).status).toBe(400);

      await own.stop();
      const answers = [
        await server.signIn(client, lena),
        await server.refresh(client, body.refresh_token),
        await server.get('/ready'),
      ];
      expect(answers.map(({ status }) => status)).toEqual([503, 503, 503]);
      await own.start();
      await own.change((root) =>
        root.modify(
          groupDn('admins'),
          new Change({
            operation: 'add',
            modification: new Attribute({ type: 'member', values: [groupDn('it')] }),
          }),
        ),
      );
      const refreshed = (await server.refresh(client, body.refresh_token)).body;
      expect(decodeJwt(refreshed.access_token).roles).toEqual(['it', 'boss']);
      await own.change((root) => root.del(personDn('lena')));
      expect((await server.refresh(client, refreshed.refresh_token)).body.error).toBe('invalid_grant');

      // The operator can still end her tokens, though the directory no longer knows her.
      await server.admin('PATCH', `/users/${decodeJwt(body.id_token).sub}`, { enabled: false });
      expect(await server.isActive(client, refreshed.access_token)).toBe(false);
    });
  });
});

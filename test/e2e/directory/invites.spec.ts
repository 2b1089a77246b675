import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { PASSWORD, shareServer, tally, times } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor } from '../../support/visitor.ts';

const template = {
  allowedGrantTypes: ['client_credentials'],
  allowedScopes: ['a', 'b'],
  audiences: ['api'],
  tenant: 'north',
};

onBothStores('invites', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const invite = (fields) => server.created('/invites', { kind: 'client', template, ...fields });
  const register = ({ token }, body = {}, at = server) => at.as(token)('POST', '/register', body);

  test('a client may name offline_access if it has the grant that goes with it', async () => {
    const refreshing = await invite({
      template: { ...template, allowedGrantTypes: ['password', 'refresh_token'] },
    });
    const asked = { scope: 'a offline_access' };
    expect([
      (await register(refreshing, asked)).status,
      (await register(await invite(), asked)).status,
    ]).toEqual([201, 400]);
  });

  test('a stock client registers, and gets no more than the template', async () => {
    const made = JSON.parse(
      (await server.cli(['invites', 'create', 'client', '--scope', 'a,b', '--audience', 'api', '--json']))
        .stdout,
    );
    for (const [body, error] of [
      [{ scope: 'a c' }, 'invalid_client_metadata'],
      [{ grant_types: ['password'] }, 'invalid_client_metadata'],
      [{ token_endpoint_auth_method: 'none' }, 'invalid_client_metadata'],
      [{ jwks_uri: 'https://keys.example' }, 'invalid_client_metadata'],
      [{ redirect_uris: ['https://app.example/cb'] }, 'invalid_redirect_uri'],
    ])
      expect((await register(made, body)).body.error).toBe(error);
    const pinned = await invite({
      template: { ...template, certificateBindings: [{ thumbprint: 'ab'.repeat(32) }] },
    });
    expect((await register(pinned, { jwks: { keys: [] } })).body.error_description).toContain(
      'names certificates',
    );
    const asked = {
      scope: 'a',
      client_name: 'Sensor',
      roles: ['admin'],
      audiences: ['authority'],
      client_id: 'chosen',
    };
    const config = await oidc.dynamicClientRegistration(new URL(server.url), asked, undefined, {
      initialAccessToken: made.token,
      execute: [oidc.allowInsecureRequests],
    });
    const claims = decodeJwt((await oidc.clientCredentialsGrant(config)).access_token);
    expect([claims.scope, claims.aud, claims.roles, claims.sub === 'chosen']).toEqual([
      'a',
      'api',
      undefined,
      false,
    ]);
    expect((await register(made)).status).toBe(401);
  });

  test('is redeemed exactly as often as it allows, when sent 50 times at once to two replicas', async () => {
    const both = [server, await server.replica()];
    for (const maxUses of [1, 3]) {
      const made = await invite({ maxUses });
      expect(tally(await times(50, (index) => register(made, {}, both[index % 2])))).toEqual({
        201: maxUses,
        401: 50 - maxUses,
      });
    }
  });

  test('one that is missing, expired, withdrawn or a person’s registers nothing', async () => {
    const expiresAt = new Date(Date.now() + 1000);
    const [brief, withdrawn, personal] = [
      await invite({ expiresAt }),
      await invite({ expiresAt: null }),
      await invite({ kind: 'user', template: {} }),
    ];
    expect(withdrawn.expiresAt).toBeNull();
    await server.admin('DELETE', `/invites/${withdrawn.id}`);
    await sleep(expiresAt - Date.now());
    for (const each of [{}, brief, withdrawn, personal, { token: personal.id }])
      expect((await register(each)).body.error).toBe('invalid_token');
  });

  test('none is made for a name that is taken', async () => {
    const [{ clientId }] = [await server.createClient(), await server.createUser({ username: 'Taken name' })];
    await server.createUser({ username: '\u01f0an' });
    const statusOf = async (kind, fields) =>
      (await server.admin('POST', '/invites', { kind, template: fields })).status;
    expect([
      await statusOf('user', { username: 'taken  NAME' }),
      await statusOf('user', { username: 'J\u030can' }),
      await statusOf('client', { ...template, clientId }),
      await statusOf('user', { username: 'taken' }),
    ]).toEqual([409, 409, 409, 201]);
  });

  test('leads to the new account in a browser where somebody else is signed in', async () => {
    const [visitor, other] = [new Visitor(server), await server.createUser()];
    await visitor.open('/account');
    await visitor.signIn(other);
    await visitor.open((await invite({ kind: 'user', template: {} })).url.slice(server.url.length));
    const next = await visitor.submit({ username: 'newcomer', password: PASSWORD, again: PASSWORD });
    expect([next.title, next.text.includes('value="newcomer"')]).toEqual(['Sign in', true]);
    const { title, text } = await visitor.signIn({ username: 'newcomer' });
    expect([title, text.includes('newcomer'), text.includes(other.username)]).toEqual([
      'Your account',
      true,
      false,
    ]);
  });

  test('a person sets a password on a page; a mistake uses nothing up', async () => {
    const { url } = await invite({ kind: 'user', template: { username: 'invited', roles: ['viewer'] } });
    const [visitor, path] = [new Visitor(server), url.slice(server.url.length)];
    await visitor.open(path);
    expect((await visitor.submit({ password: PASSWORD, again: 'other' })).text).toContain('differ');
    expect((await visitor.submit({ password: 'short', again: 'short' })).status).toBe(400);
    expect(
      (await visitor.submit({ username: 'another', roles: 'admin', password: PASSWORD, again: PASSWORD }))
        .title,
    ).toBe('Sign in');
    const { body } = await server.signIn(await server.createClient(), { username: 'invited' });
    expect(decodeJwt(body.access_token).roles).toEqual(['viewer']);
    expect((await visitor.open(path)).text).toContain('has been used');
  });
});

import * as oidc from 'openid-client';
import { expect, test } from 'vitest';
import { shareServer } from '../../support/authority.ts';
import { RelyingParty } from '../../support/relying-party.ts';
import { authenticatorOn } from '../../support/second-factor.ts';
import { onBothStores } from '../../support/stores.ts';

const asking = (claims, more) => ({ claims: JSON.stringify(claims), ...more });
const essentialAcr = (...values) => asking({ id_token: { acr: { essential: true, values } } });

onBothStores('the claims parameter', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('needs consent to the scope of a claim, also inside a request object', async () => {
    const app = await RelyingParty.register(server);
    await app.signIn(app.plain());
    const params = asking({ userinfo: { email: { essential: true } } });
    expect((await app.open(app.plain({ ...params, prompt: 'none' }))).result.error).toBe('consent_required');
    expect((await app.open(await app.signed(params))).text).toContain('See your e-mail address');
    const { access_token, scope } = await app.redeem(await app.visitor.allow());
    expect([scope, await oidc.fetchUserInfo(app.config, access_token, app.user.subjectId)]).toEqual([
      'openid',
      { sub: app.user.subjectId, email: 'user@example.com' },
    ]);
  });

  test('is refused if it is malformed or too long', async () => {
    const app = await RelyingParty.register(server);
    for (const claims of [
      '{',
      '[]',
      'null',
      '{"userinfo":[]}',
      '{"userinfo":null}',
      '{"id_token":{"email":true}}',
      '{"id_token":{"sub":{"value":1}}}',
      '{"id_token":{"sub":{"values":["a","b"]}}}',
      JSON.stringify({ userinfo: { ['x'.repeat(8192)]: null } }),
    ]) {
      const refusal = { error: 'invalid_request', error_description: expect.stringContaining('claim') };
      expect((await app.open(app.plain({ claims }))).result, claims).toMatchObject(refusal);
      await expect(app.push(app.plain({ claims })), claims).rejects.toMatchObject(refusal);
    }
  });

  test('with a value for sub, succeeds for that user alone', async () => {
    const app = await RelyingParty.register(server);
    const { id_token } = await app.signIn(app.plain());
    const silently = async (value, more) =>
      (await app.open(app.plain(asking({ id_token: { sub: { value } } }, { prompt: 'none', ...more }))))
        .result;
    expect(await silently(app.user.subjectId)).toHaveProperty('code');
    expect([
      (await silently('other')).error,
      (await silently('other', { id_token_hint: id_token })).error,
    ]).toEqual(['login_required', 'invalid_request']);
  });

  test('with an essential acr, gives one of its values or fails', async () => {
    const app = await RelyingParty.register(server, { firstParty: true });
    const acrFor = async (params) => (await app.signIn(app.plain(params))).claims().acr;
    const unmet = { error: 'unmet_authentication_requirements' };
    expect(await acrFor(asking({ id_token: { acr: { values: ['gold'] } } }))).toBe('pwd');
    await expect(acrFor(essentialAcr('gold'))).rejects.toMatchObject(unmet);

    const page = await app.open(app.plain(essentialAcr('gold', 'mfa')));
    expect(page.title).toBe('Set up two-step verification');
    await app.visitor.submit({ code: authenticatorOn(page).generate() });
    expect([await acrFor(essentialAcr('mfa')), await acrFor(essentialAcr('pwd'))]).toEqual(['mfa', 'pwd']);
    await server.admin('PATCH', `/clients/${app.client.clientId}`, { requiredAcr: 'mfa' });
    await expect(acrFor(essentialAcr('pwd'))).rejects.toMatchObject(unmet);
  });
});

import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { configured, shareServer } from '../../support/authority.ts';
import { inSeconds, newHolder } from '../../support/proofs.ts';
import { enrol } from '../../support/second-factor.ts';
import { onBothStores } from '../../support/stores.ts';
import { Visitor, WEB_APP } from '../../support/visitor.ts';

const EVERY_GRANT = {
  ...WEB_APP,
  allowedGrantTypes: [...WEB_APP.allowedGrantTypes, 'password', 'client_credentials', 'token_exchange'],
};
const scope = 'openid offline_access a';

function exchange(server, client, subject_token) {
  return server.token(client, {
    grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
    subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
    subject_token,
  });
}

onBothStores('acr', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));
  const introspect = async (client, token) => (await server.form('/introspect', client, { token })).body;

  test.each(['pwd', 'mfa'])(
    '%s is in every token of a sign-in, through refresh and exchange',
    async (acr) => {
      const client = await server.createClient({ ...EVERY_GRANT, requiredAcr: acr });
      const { user, recovery } = acr === 'mfa' ? await enrol(server) : { user: await server.createUser() };
      const first = (await server.signIn(client, user, { scope, ...(recovery && { otp: recovery[0] }) }))
        .body;
      const second = (await server.refresh(client, first.refresh_token)).body;
      const exchanged = (await exchange(server, client, second.access_token)).body;
      const signed = [
        first.access_token,
        first.id_token,
        second.access_token,
        second.id_token,
        exchanged.access_token,
      ];
      expect(signed.map((token) => decodeJwt(token).acr)).toEqual(Array(5).fill(acr));
      for (const token of [second.access_token, second.refresh_token, exchanged.access_token])
        expect(await introspect(client, token)).toMatchObject({ active: true, acr });
    },
  );

  test("a machine's token has none, and requiredAcr does not hold a machine back", async () => {
    const client = await server.createClient({ ...EVERY_GRANT, requiredAcr: 'mfa' });
    const own = await server.accessToken(client);
    for (const token of [own, (await exchange(server, client, own)).body.access_token]) {
      const answer = await introspect(client, token);
      expect([answer.active, answer.acr, decodeJwt(token).acr]).toEqual([true, undefined, undefined]);
    }
  });

  test('a client that has come to require mfa gets nothing for a password alone, and nothing is spent', async () => {
    const [client, user] = [await server.createClient(EVERY_GRANT), await server.createUser()];
    const tokens = (await server.signIn(client, user, { scope })).body;
    const code = await new Visitor(server).code(client, user);
    async function tryAll(requiredAcr) {
      await server.admin('PATCH', `/clients/${client.clientId}`, { requiredAcr });
      return [
        await server.signIn(client, user),
        await server.token(client, code),
        await server.refresh(client, tokens.refresh_token),
        await exchange(server, client, tokens.access_token),
      ];
    }
    expect((await tryAll('mfa')).map(({ body }) => body)).toEqual(
      ['invalid_grant', 'invalid_grant', 'invalid_grant', 'invalid_request'].map((error) => ({
        error,
        error_description: expect.stringContaining('requires a second factor'),
      })),
    );
    expect((await tryAll(null)).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  });

  test("a trusted issuer's token cannot claim mfa in an exchange @slow", async () => {
    const [issuer, holder] = ['https://ci.example.com', await newHolder()];
    const rules = [{ claims: { sub: 'job' }, clients: ['ci'], scopes: ['a'] }];
    const trustedIssuers = [{ issuer, audience: 'us', jwksFile: 'ci.json', rules }];
    const trusting = await configured(driver, { tokenExchange: { trustedIssuers } });
    trusting.write('ci.json', JSON.stringify({ keys: [holder.jwk] }));
    await trusting.start();
    const client = await trusting.createClient({ ...EVERY_GRANT, clientId: 'ci' });
    const claims = { iss: issuer, aud: 'us', sub: 'job', exp: inSeconds(60), acr: 'mfa', amr: ['mfa'] };
    const { body } = await exchange(trusting, client, await holder.sign(claims));
    const { sa, acr, amr } = decodeJwt(body.access_token);
    expect([sa, acr, amr]).toEqual([true, undefined, undefined]);
  });
});

import { setTimeout as sleep } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { expect, test } from 'vitest';
import { shareServer, tally, times } from '../../support/authority.ts';
import { onBothStores } from '../../support/stores.ts';

onBothStores('refresh', (driver) => {
  let server;
  shareServer(driver, {}, (running) => (server = running));

  test('narrows one access token without narrowing the grant, and a refusal spends nothing', async () => {
    const { client, refresh } = await server.session({ audiences: ['x', 'y'] });
    for (const scope of ['a zzz', 'profile'])
      expect((await server.refresh(client, refresh, { scope })).body.error).toBe('invalid_scope');
    expect((await server.refresh(client, refresh, { audience: 'z' })).body.error).toBe('invalid_target');
    const narrow = (await server.refresh(client, refresh, { scope: 'a', audience: 'x' })).body;
    expect(decodeJwt(narrow.access_token)).toMatchObject({ scope: 'a', aud: 'x' });
    const wide = (await server.refresh(client, narrow.refresh_token)).body;
    expect(decodeJwt(wide.access_token)).toMatchObject({
      scope: 'a b offline_access openid',
      aud: ['x', 'y'],
    });
  });

  test("follows today's roles, scopes and audiences, and never widens", async () => {
    const { client, user, refresh } = await server.session({ audiences: ['x', 'y'] });
    await server.admin('PATCH', `/users/${user.subjectId}`, { roles: ['new'] });
    await server.admin('PATCH', `/clients/${client.clientId}`, {
      allowedScopes: ['a', 'c'],
      audiences: ['y', 'z'],
    });
    const { body } = await server.refresh(client, refresh);
    expect(decodeJwt(body.access_token)).toMatchObject({
      roles: ['new'],
      scope: 'a offline_access',
      aud: 'y',
    });
  });

  test('revokes the family, and no other, when a refresh token is replayed', async () => {
    const { client, user, access, refresh } = await server.session();
    const bystander = (await server.signIn(client, user, { scope: 'offline_access' })).body;
    const second = (await server.refresh(client, refresh)).body;
    const third = (await server.refresh(client, second.refresh_token)).body;
    expect(await server.isActive(client, access)).toBe(true);

    expect((await server.refresh(client, refresh)).body.error).toBe('invalid_grant');
    for (const token of [access, second.access_token, third.access_token, third.refresh_token])
      expect(await server.isActive(client, token)).toBe(false);
    expect((await server.refresh(client, third.refresh_token)).body.error).toBe('invalid_grant');
    expect((await server.admin('GET', `/tokens/${decodeJwt(third.access_token).jti}`)).body).toMatchObject({
      status: 'revoked',
      revokedReason: 'compromised',
    });
    expect((await server.refresh(client, bystander.refresh_token)).status).toBe(200);
  });

  test('refuses a token from another client, or with a wrong secret part, and leaves it usable', async () => {
    const { client, access, refresh } = await server.session();
    expect((await server.refresh(await server.createClient(), refresh)).body.error).toBe('invalid_grant');
    const [{ tokenId }] = (
      await server.admin('GET', `/tokens?clientId=${client.clientId}&type=refresh_token`)
    ).body.items;
    for (const forged of [
      tokenId,
      `rt_${'A'.repeat(43)}_${tokenId}`,
      `rt_${'A'.repeat(43)}_${decodeJwt(access).jti}`,
      access,
    ]) {
      expect((await server.refresh(client, forged)).body.error).toBe('invalid_grant');
    }
    expect((await server.refresh(client, refresh)).status).toBe(200);
  });

  test('lets exactly one of 50 simultaneous uses through, across replicas, and leaves nothing valid @slow', async () => {
    const replicas = [server, await server.replica()];
    for (let round = 0; round < 3; round++) {
      const { client, refresh } = await server.session();
      expect(tally(await times(50, (index) => replicas[index % 2].refresh(client, refresh)))).toEqual({
        200: 1,
        400: 49,
      });
      const { items } = (await server.admin('GET', `/tokens?clientId=${client.clientId}`)).body;
      expect(items.map(({ status }) => status)).toEqual(Array(4).fill('revoked'));
    }
  });

  test('gives a retry inside the grace the same successor, until that is used', async () => {
    const lenient = await server.replica({ refreshTokenReuseGrace: '1m' });
    const { client, refresh } = await lenient.session();
    const answers = await times(10, () => lenient.refresh(client, refresh));
    expect(tally(answers)).toEqual({ 200: 10 });
    expect(new Set(answers.map(({ body }) => body.refresh_token)).size).toBe(1);
    const latest = (await lenient.refresh(client, answers[0].body.refresh_token)).body;
    expect(await lenient.isActive(client, latest.access_token)).toBe(true);
    expect((await lenient.refresh(client, refresh)).status).toBe(400);
    expect(await lenient.isActive(client, latest.access_token)).toBe(false);

    const other = await lenient.session();
    await lenient.form('/revoke', other.client, {
      token: (await lenient.refresh(other.client, other.refresh)).body.refresh_token,
    });
    expect((await lenient.refresh(other.client, other.refresh)).status).toBe(400);
  });

  test('revokes the family for a retry after the grace @slow', async () => {
    const lenient = await server.replica({ refreshTokenReuseGrace: 1 });
    const { client, refresh } = await lenient.session();
    const lost = (await lenient.refresh(client, refresh)).body;
    await sleep(1100);
    expect((await lenient.refresh(client, refresh)).status).toBe(400);
    expect((await lenient.refresh(client, lost.refresh_token)).status).toBe(400);
  });

  test('refuses expired tokens, and prunes them by itself @slow', async () => {
    const brief = await server.replica({ refreshTokenLifetime: 1, accessTokenLifetime: 1 });
    const { client, access, refresh } = await brief.session();
    const statuses = async () =>
      (await server.admin('GET', `/tokens?clientId=${client.clientId}`)).body.items.map(
        ({ status }) => status,
      );
    await expect.poll(statuses).toEqual(['expired', 'expired']);
    expect([await server.isActive(client, access), await server.isActive(client, refresh)]).toEqual([
      false,
      false,
    ]);
    expect((await server.refresh(client, refresh)).body.error).toBe('invalid_grant');
    await brief.restart({ storage: { pruneInterval: 1, retention: { expiredTokens: 3 } } });
    await expect.poll(statuses).toEqual([]);
  });
});

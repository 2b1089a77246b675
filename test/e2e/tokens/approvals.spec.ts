import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Redis } from 'ioredis';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { RedisReplayStore } from '#verifier';
import { shareServer, started, tally, times } from '../../support/authority.ts';
import { ask, basisOf, newAgent, tiers, wish } from '../../support/challenges.ts';
import { blockOf } from '../../support/docs.ts';
import { verdict, verifierOf } from '../../support/keys.ts';
import { run } from '../../support/processes.ts';
import { newHolder } from '../../support/proofs.ts';
import { startRedis } from '../../support/redis.ts';
import { onBothStores, parts } from '../../support/stores.ts';

onBothStores('approvals', (driver) => {
  let server, agent, first, second;
  shareServer(driver, { approvals: { tiers } }, (running) => (server = running));
  beforeAll(async () => {
    [agent, first, second] = await Promise.all([
      newAgent(server),
      server.operator(['admin'], { email: 'first@example.com' }),
      server.operator(['operator']),
    ]);
  });

  test('needs as many people as the strictest tier says, and gives one token for exactly that action', async () => {
    const asked = await Promise.all(
      ['report.daily', 'pay.small', 'PAY.Large'].map((action) => ask(agent, action)),
    );
    expect(
      asked.map((each) => [each.risk_tier, each.required_approvers, each.requires_approval, each.status]),
    ).toEqual([
      ['low', 0, false, 'approved'],
      ['medium', 1, true, 'pending'],
      ['high', 2, true, 'pending'],
    ]);

    const payload_sha256 = createHash('sha256').update('the command').digest('hex');
    const challenge = await ask(agent, 'pay.large', { constraints: { max_amount: 100 }, payload_sha256 });
    expect((await challenge.approve(first)).body).toEqual({ status: 'pending', approvals: 1, required: 2 });
    expect((await challenge.fetch()).status).toBe(409);
    const cli = (...args) => server.cli(['approvals', ...args, '--api-key', second.token]);
    expect((await cli('list', '--status', 'pending')).stdout).toContain(challenge.challenge_id);
    expect((await cli('approve', challenge.challenge_id)).stdout).toContain('approved');
    const { poa } = (await challenge.fetch()).body;
    expect(decodeProtectedHeader(poa).typ).toBe('poa+jwt');
    expect(decodeJwt(poa)).toMatchObject({
      sub: agent.clientId,
      aud: 'api',
      act: 'pay.large',
      leg: basisOf('someone'),
      con: { max_amount: 100 },
      payload_sha256,
      apr: [{ approver_id: first.subjectId }, { approver_id: second.subjectId }],
    });

    const again = await challenge.fetch();
    expect(await server.eventsOf(again)).toContainEqual(
      expect.objectContaining({ event: 'approval.token', outcome: 'failure' }),
    );
    expect([again.status, (await server.get('/metrics')).text]).toEqual([
      409,
      expect.stringContaining('approval_steps_total{step="token",outcome="reuse"} 1'),
    ]);
    const demand = { action: 'pay.large', parameters: { amount: 100 }, payload: 'the command', approvals: 2 };
    const verifier = verifierOf(server);
    let lateBy = 0;
    const slow = verifierOf(server, { now: () => Date.now() + lateBy });
    expect(
      await verdict(slow.verifyAction(poa, { ...demand, policy: () => Boolean((lateBy = 400_000)) })),
    ).toBe('token_expired');
    for (const policy of [() => false, () => 'yes'])
      expect(await verdict(verifier.verifyAction(poa, { ...demand, policy }))).toBe('policy_denied');
    expect(
      await verdict(verifier.verifyAction(poa, { ...demand, policy: ({ leg }) => leg.basis === 'contract' })),
    ).toBe('ok');
  });

  test('the token is on record and revocable, and is no access token', async () => {
    const { poa } = (await (await ask(agent, 'report.daily')).fetch()).body;
    const { jti } = decodeJwt(poa);
    expect((await server.admin('GET', `/tokens/${jti}`)).body).toMatchObject({
      type: 'action_token',
      status: 'valid',
    });
    expect([(await server.as(poa)('GET', '/me')).status, await server.isActive(agent, poa)]).toEqual([
      401,
      false,
    ]);
    await server.revoke('token', jti);
    expect(await verdict(verifierOf(server).verifyAction(poa, { action: 'report.daily' }))).toBe(
      'token_revoked',
    );
  });

  test('refuses what may not be asked', async () => {
    await server.admin('PUT', '/roles/treasurer', { actions: ['pay.abroad'] });
    for (const [body, status, cause] of [
      [wish('pay.*'), 400, 'wildcard'],
      [wish('pаy.small'), 400, 'ASCII'],
      [wish('pay.small', { legal_basis: undefined }), 400, 'legal_basis'],
      [wish('pay.small', { legal_basis: { basis: 'contract' } }), 400, 'accountable_party'],
      [wish('pay.small', { constraints: { max_amount: '100' } }), 400, 'max_amount'],
      [wish('pay.small', { constraints: { account: 2 ** 53 } }), 400, 'as text'],
      [wish('pay.small', { constraints: { allowed_accounts: [1, -(2 ** 60)] } }), 400, 'as text'],
      [wish('pay.small', { requester: 'another' }), 400, 'requester'],
      [wish('pay.small', { audience: 'bank' }), 403, 'audience'],
      [wish('pay.small', { audience: 'authority' }), 403, 'audience'],
      [wish('launch'), 403, 'approvals.tiers'],
      [wish('pay.abroad'), 403, 'treasurer'],
      [wish('Pay.Abroad'), 403, 'treasurer'],
    ])
      expect((await agent.call('POST', '/challenges', body)).body).toMatchObject({
        status,
        detail: expect.stringContaining(cause),
      });
    expect((await server.admin('POST', '/challenges', wish('pay.small'))).status).toBe(403);
    await ask(await newAgent(server, { roles: ['treasurer'] }), 'pay.abroad');
  });

  test('gives no token once the grounds of a challenge have gone', async () => {
    const patch =
      (fields) =>
      ({ own }) =>
        server.admin('PATCH', `/clients/${own.clientId}`, fields);
    const changes = [
      [403, 'audience', patch({ audiences: ['authority'] })],
      [409, 'tenant', patch({ tenant: 'south' })],
      [403, 'policy', ({ action }) => server.admin('PUT', '/roles/reserved', { actions: [action] })],
      [
        409,
        'An approver',
        ({ approver }) => server.admin('PATCH', `/users/${approver.subjectId}`, { enabled: false }),
      ],
      [
        409,
        'The requester has',
        async (given) => {
          await patch({ enabled: false })(given);
          await patch({ enabled: true })(given);
        },
      ],
    ];
    for (const [index, [status, cause, change]] of changes.entries()) {
      const [own, approver, action] = [
        await newAgent(server),
        await server.operator(['operator']),
        `pay.${index}`,
      ];
      const challenge = await ask(own, action);
      expect((await challenge.approve(approver)).body.status).toBe('approved');
      await change({ own, approver, action });
      const call = server.as(await server.accessToken(own, { audience: 'authority' }));
      expect((await challenge.fetch({ call })).body).toMatchObject({
        status,
        detail: expect.stringContaining(cause),
      });
    }
  });

  test('counts a person once, and a credential that is nobody’s never', async () => {
    const challenge = await ask(agent, 'pay.large');
    const key = async (personal) => ({
      call: server.as(
        (await first.call('POST', '/api-keys', { name: 'k', permissions: ['approvals:write'], personal }))
          .body.apiKey,
      ),
    });
    for (const nobody of [
      { call: server.admin.bind(server) },
      await key(false),
      await newAgent(server, { roles: ['admin'] }),
      await server.operator(['viewer']),
    ])
      expect((await challenge.approve(nobody)).status).toBe(403);
    expect((await challenge.approve(first, { approver_id: second.subjectId })).status).toBe(400);

    const statuses = [];
    for (const same of [await key(), await key(true), first])
      statuses.push((await challenge.approve(same)).status);
    expect(statuses).toEqual([200, 409, 409]);
  });

  test('refuses the requester, the person it acts for, and the accountable party', async () => {
    const acting = await server.createClient({ audiences: ['authority', 'api'] });
    const call = server.as((await server.signIn(acting, first, { audience: 'authority' })).body.access_token);
    const challenges = [await ask({ call }, 'pay.small')];
    for (const id of [first.subjectId, first.username.toUpperCase(), 'First@example.com'])
      challenges.push(await ask(agent, 'pay.small', { legal_basis: basisOf(id) }));
    for (const challenge of challenges)
      expect([(await challenge.approve(first)).status, (await challenge.approve(second)).status]).toEqual([
        403, 200,
      ]);
  });

  test('refuses an approver’s token that the asking client holds', async () => {
    const call = server.as((await server.signIn(agent, second, { audience: 'authority' })).body.access_token);
    expect((await (await ask(agent, 'pay.small')).approve({ call })).body.detail).toContain(
      'the client that asks',
    );
  });

  test('refuses a key that the asking client made or rotated with an approver’s token', async () => {
    const held = server.as((await server.signIn(agent, first, { audience: 'authority' })).body.access_token);
    const wanted = { name: 'k', permissions: ['approvals:write'] };
    const own = (await first.call('POST', '/api-keys', wanted)).body;
    const challenge = await ask(agent, 'pay.small');
    expect((await server.as(own.apiKey)('GET', `/challenges/${challenge.challenge_id}`)).status).toBe(200);
    for (const { body } of [
      await held('POST', '/api-keys', wanted),
      await held('POST', `/api-keys/${own.id}/rotate`, {}),
    ])
      expect((await challenge.approve({ call: server.as(body.apiKey) })).body.detail).toContain(
        'the client that asks',
      );
  });

  test('one denial ends it, and nothing asked can be changed', async () => {
    const challenge = await ask(agent, 'pay.large');
    await challenge.approve(first);
    await server.cli([
      'approvals',
      'deny',
      challenge.challenge_id,
      '--reason',
      'too much',
      '--api-key',
      second.token,
    ]);
    expect([(await challenge.approve(second)).status, (await challenge.fetch()).status]).toEqual([409, 409]);
    const path = `/challenges/${challenge.challenge_id}`;
    for (const method of ['PUT', 'PATCH', 'POST', 'DELETE'])
      expect((await server.admin(method, path)).status).toBe(404);
    expect((await agent.call('GET', path)).body).toMatchObject({
      status: 'denied',
      denial: { by: second.subjectId, reason: 'too much' },
    });
    expect((await (await newAgent(server)).call('GET', path)).status).toBe(403);
  });

  test('only the requester fetches, with the key that it asked with, and the token inherits that', async () => {
    const holder = await newHolder();
    const token = await server.accessToken(
      agent,
      { audience: 'authority' },
      { headers: { dpop: await holder.proof(`${server.url}/token`) } },
    );
    const call = async (method, path, body) =>
      server.as(undefined, {
        headers: { authorization: `DPoP ${token}`, dpop: await holder.proof(server.url + path, { token }) },
      })(method, path, body);
    const challenge = await ask({ call }, 'report.daily');
    for (const other of [agent, first, await newAgent(server)])
      expect((await challenge.fetch(other)).status).toBe(403);
    expect(decodeJwt((await challenge.fetch()).body.poa).cnf).toEqual({ jkt: holder.thumbprint });
  });

  test('counts simultaneous approvals on two replicas, gives one token, and takes nothing after expiry @slow', async () => {
    const replica = await server.replica({ approvals: { challengeLifetime: 1 } });
    const token = await server.accessToken(agent, { audience: 'authority' });
    const at = (index, credential) => ({ call: [server, replica][index % 2].as(credential) });
    const challenge = await ask(agent, 'pay.large');
    expect(
      tally(await times(20, (index) => challenge.approve(at(index, (index < 10 ? first : second).token)))),
    ).toEqual({ 200: 2, 409: 18 });
    expect(tally(await times(50, (index) => challenge.fetch(at(index, token))))).toEqual({ 200: 1, 409: 49 });

    const [pending, approved] = [
      await ask(at(1, token), 'pay.small'),
      await ask(at(1, token), 'report.daily'),
    ];
    await sleep(Date.parse(approved.expires_at) - Date.now() + 5);
    for (const late of [await pending.approve(first), await approved.fetch()])
      expect(late.body.detail).toBe('The challenge is expired');
  });

  test.skipIf(!parts.redis)('services that share Redis accept a token once between them', async () => {
    const shared = await startRedis(parts.redis);
    const redis = new Redis(shared.url);
    onTestFinished(() => (redis.disconnect(), shared.stop()));
    const { poa } = (await (await ask(agent, 'report.daily')).fetch()).body;
    const verifiers = [0, 1].map(() => verifierOf(server, { replayStore: new RedisReplayStore(redis) }));
    const verdicts = await times(20, async (index) => ({
      status: await verdict(verifiers[index % 2].verifyAction(poa, { action: 'report.daily' })),
    }));
    expect(tally(verdicts)).toEqual({ ok: 1, token_already_used: 19 });
  });
});

test('gives no token for an action whose tier has been raised since it was asked for @slow', async () => {
  const server = await started('sqlite', { approvals: { tiers } });
  const challenge = await ask(await newAgent(server), 'report.daily');
  server.settings.approvals = { tiers: [{ action: '*', risk: 'medium' }] };
  await server.restart();
  expect((await challenge.fetch()).body.detail).toContain('more approvers');
});

test('the example tells the whole story', async () => {
  const server = await started('sqlite', parse(blockOf('reference/approvals.md', 'tiers:')));
  const env = { ...process.env, ISSUER: server.url, API_KEY: server.settings.bootstrap.apiKey };
  const { code, stdout, stderr } = await run(
    process.execPath,
    [fileURLToPath(new URL('../../../examples/approved-payment/story.js', import.meta.url))],
    { env },
  );
  expect([code, stderr, stdout]).toEqual([0, '', blockOf('reference/approvals.md', 'The agent asks')]);
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { started } from '../support/authority.ts';
import { blockOf } from '../support/docs.ts';
import { freePort, launch, temporaryFolder, waitForPort } from '../support/processes.ts';
import { goProgram } from '../support/tools.ts';

let program;
beforeAll(async () => (program = await goProgram('opa', 'github.com/open-policy-agent/opa', 'v1.4.2')));

test('OPA decides with the manual’s policy, and its silence or an undefined rule denies', async () => {
  const [port, policy] = [await freePort(), join(temporaryFolder(), 'policy.rego')];
  writeFileSync(policy, blockOf('reference/plugins.md', 'package authority'));
  const opa = launch(program, [
    'run',
    '--server',
    '--disable-telemetry',
    '--addr',
    `127.0.0.1:${port}`,
    policy,
  ]);
  onTestFinished(() => opa.stop('SIGKILL'));
  await waitForPort(port, opa);
  const server = await started('sqlite', {
    authorization: { provider: 'opa' },
    plugins: { opa: { url: `http://127.0.0.1:${port}` } },
    approvals: { tiers: [{ action: '*', risk: 'medium' }] },
  });
  const client = await server.createClient({ audiences: ['authority', 'bank'], allowedScopes: ['a'] });
  const call = server.as(await server.accessToken(client, { audience: 'authority' }));
  const legal_basis = { basis: 'contract', accountable_party: { type: 'organization', id: 'example' } };
  const ask = async (max_amount, action = 'payments.send') =>
    (
      await call('POST', '/challenges', {
        action,
        audience: 'bank',
        legal_basis,
        constraints: { max_amount },
      })
    ).body;
  expect([(await ask(100)).risk_tier, (await ask(5000)).risk_tier]).toEqual(['medium', 'high']);
  expect(await ask(1e6)).toMatchObject({ status: 403, detail: expect.stringContaining('above the limit') });
  expect(await ask(1, 'launch')).toMatchObject({ status: 403, detail: expect.stringContaining('undefined') });
  expect([
    (await call('GET', '/users')).status,
    (await (await server.operator(['admin'])).call('GET', '/users')).status,
    (await (await server.withKey(['users:read']))('GET', '/users')).status,
  ]).toEqual([403, 200, 200]);

  opa.signal('SIGSTOP');
  expect((await ask(100)).detail).toContain('OPA gave no answer');
  expect((await server.token(client, { scope: 'a', audience: 'bank' })).body.error).toBe('invalid_scope');
  await expect.poll(async () => (await server.get('/ready')).body.checks['plugin:opa'].status).toBe('down');
  opa.signal('SIGCONT');
  expect((await ask(100)).status).toBe('pending');
});

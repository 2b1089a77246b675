import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configured, started, tally, times } from '../../support/authority.ts';
import { freePort } from '../../support/processes.ts';
import { newHolder } from '../../support/proofs.ts';
import { onBothStores } from '../../support/stores.ts';

const childrenOf = ({ process: { pid } }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);

onBothStores('server.workers', (driver) => {
  test.skipIf(process.platform !== 'linux')(
    'share limits, nonces, proofs and metrics, are replaced, and stop together @slow',
    async () => {
      const server = await started(driver, {
        server: { workers: 2 },
        security: {
          rateLimiting: { token: { permitLimit: 30, window: '1h' } },
          senderConstraints: { dpop: { nonce: { enabled: true } } },
        },
      });
      const ready = () => server.logs().filter(({ msg }) => msg === 'Authority is ready').length;
      await expect.poll(ready).toBe(2);
      // Each request has a connection of its own, and those go to the workers in turn.
      const limited = await server.createClient();
      expect(tally(await times(50, () => server.token(limited)))).toEqual({ 200: 30, 429: 20 });
      expect((await server.get('/metrics')).text).toContain(
        'authority_tokens_issued_total{grant_type="client_credentials"} 30',
      );

      const [client, holder] = [await server.createClient(), await newHolder()];
      const proving = async (nonce) => ({
        headers: { dpop: await holder.proof(`${server.url}/token`, { nonce }) },
      });
      const nonce = (await server.token(client, {}, await proving())).headers['dpop-nonce'];
      expect(tally(await times(6, async () => server.token(client, {}, await proving(nonce))))).toEqual({
        200: 6,
      });
      const once = await proving(nonce);
      expect(tally(await times(10, () => server.token(client, {}, once)))).toEqual({ 200: 1, 400: 9 });

      server.write('authority.yaml', 'an edit: [ that is not finished');
      process.kill(childrenOf(server)[0], 'SIGKILL');
      await expect.poll(ready).toBe(3);
      expect(tally(await times(4, () => server.token(limited)))).toEqual({ 429: 4 });
      const workers = childrenOf(server);
      const chains = new Set(
        (await server.admin('GET', '/audit?event=token.issued')).body.items.map(({ chain }) => chain.id),
      );
      expect([workers.length, chains.size, await server.stop()]).toEqual([2, 2, 0]);
      for (const pid of workers) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
      expect(server.process.stderr.match(/\/invite\?token=/g)).toHaveLength(1);
    },
  );
});

test('a worker that cannot start ends the server with its cause, and throw-away keys are refused', async () => {
  const server = await configured('sqlite', {
    server: { workers: 2 },
    plugins: { broken: { module: './absent.mjs' } },
  });
  expect(await server.failToStart()).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('absent.mjs'),
  });
  expect((await server.failToStart({ signing: { enabled: false } })).stderr).toContain('server.workers');
});

test.skipIf(process.platform !== 'linux')(
  'workers count together without Redis, outlive the log’s reader, and end the server when none can start @slow',
  async () => {
    const server = await started('sqlite', {
      masterKey: undefined,
      server: { workers: 2 },
      redis: { connectionString: `redis://127.0.0.1:${await freePort()}` },
      security: {
        rateLimiting: {
          token: { permitLimit: 10, window: '1h' },
          failures: { permitLimit: 2, window: '1h' },
        },
      },
    });
    await expect.poll(() => server.logs().filter(({ msg }) => msg === 'Authority is ready').length).toBe(2);
    server.process.closeStdout();
    const limited = await server.createClient();
    expect(tally(await times(20, () => server.token(limited)))).toEqual({ 200: 10, 429: 10 });

    // Both know a caller that one has seen succeed, and allow it more mistakes.
    const short = await server.createClient({ clientSecret: 'a short secret 123' });
    expect((await server.token(short)).status).toBe(200);
    await times(8, () => server.token({ ...short, clientSecret: 'another short one' }));
    expect(tally(await times(4, () => server.token(short)))).toEqual({ 200: 4 });

    rmSync(join(server.folder, 'data', 'master.key'));
    for (const pid of childrenOf(server)) process.kill(pid, 'SIGKILL');
    expect(await server.process.exited).toBe(2);
  },
);

import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAuthority } from './contenders.ts';
import { median, printTable, whole } from './report.ts';
import { CLIENT } from './workloads.ts';

const { openStore } = await import('../../dist/libs/platform/src/storage/index.js');
const { Verifier } = await import('../../dist/libs/verifier/src/index.js');

const SIZES = [0, 10_000, 100_000];
const ROUNDS = 5;
const CHECKS = 5000;

async function milliseconds(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function medianOfRounds(round) {
  const results = [];
  for (let index = 0; index <= ROUNDS; index++) results.push(await round());
  return median(results.slice(1));
}

// One user's entries would be folded long before they made a large bundle.
const user = () => `usr_${String(Math.floor(Math.random() * 1000)).padStart(32, '0')}`;

async function fill(store, count) {
  const about = {
    category: 'token',
    tokenType: 'access_token',
    clientId: 'billing',
    revokedReason: 'compromised',
    version: 1,
  };
  for (let done = 0; done < count; done += 5000) {
    const times = { revokedAt: new Date(), expiresAt: new Date(Date.now() + 3_600_000) };
    await store.revocations.insert(
      Array.from({ length: 5000 }, () => ({
        ...about,
        ...times,
        revocationId: randomUUID(),
        subjectId: user(),
      })),
    );
  }
}

async function measure(server, size) {
  const download = async () =>
    (await fetch(`${server.url}/revocations/export`, { headers: server.adminHeaders })).arrayBuffer();
  const fresh = await medianOfRounds(async () => {
    await server.admin('POST', '/revocations', {
      category: 'token',
      revocationId: randomUUID(),
      reason: 'policy',
    });
    return milliseconds(download);
  });
  // A revocation is swept once more some ten seconds later, after which one export reads the entries again.
  await sleep(15_000);
  const unchanged = await medianOfRounds(() => milliseconds(download));
  const mirror = join(server.folder, 'mirror');
  let summary;
  const command = await milliseconds(
    async () => (summary = JSON.parse(await server.cli('revoke', 'export', '--json', '--output', mirror))),
  );
  if (summary.revocations < size) throw new Error('The bundle lacks entries');

  const body = new URLSearchParams({
    grant_type: 'client_credentials',
    client_id: CLIENT.clientId,
    client_secret: CLIENT.clientSecret,
  });
  const { access_token: token } = await (await fetch(`${server.url}/token`, { method: 'POST', body })).json();
  const verifier = new Verifier({ issuer: server.url, audience: 'api', mirror, stateFile: false });
  const load = await milliseconds(() => verifier.ready());
  const checks = await medianOfRounds(() =>
    milliseconds(async () => {
      for (let index = 0; index < CHECKS; index++) await verifier.verify(token);
    }),
  );
  verifier.close();
  return {
    Entries: whole(size),
    Size: `${(statSync(join(mirror, 'revocation-bundle.json')).size / 1e6).toFixed(1)} MB`,
    'New edition': `${whole(fresh)} ms`,
    Unchanged: `${whole(unchanged)} ms`,
    '`revoke export`': `${whole(command)} ms`,
    'Verifier loads': `${whole(load)} ms`,
    'One check': `${whole((checks * 1000) / CHECKS)} µs`,
  };
}

export async function bundleSize(stores) {
  const rows = [];
  for (const [name, newStore] of Object.entries(stores)) {
    const server = await startAuthority(name, newStore());
    const store = await openStore(server.connectionString);
    for (const [index, size] of SIZES.entries()) {
      await fill(store, size - (SIZES[index - 1] ?? 0));
      rows.push({ Store: name, ...(await measure(server, size)) });
    }
    await Promise.all([store.close(), server.stop()]);
  }
  printTable(`Bundles: median of ${ROUNDS} rounds`, rows);
}

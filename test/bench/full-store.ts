import { randomUUID } from 'node:crypto';
import { startAuthority } from './contenders.ts';
import { interleave } from './load.ts';
import { median, printTable, whole } from './report.ts';
import { CLIENT } from './workloads.ts';

const { openStore, orderedId } = await import('../../dist/libs/platform/src/storage/index.js');

const TOKENS = [0, 100_000, 1_000_000];
const PLAN = { rounds: 3, seconds: 3 };
const BATCH = 1000;

/** This many tokens, a tenth as many revocations, and a hundredth as many clients. */
async function fill({ connectionString }, tokens) {
  const store = await openStore(connectionString);
  const clients = store.collection('clients');
  const { value: client } = await clients.get(CLIENT.clientId);
  const expiresAt = new Date(Date.now() + 86_400_000);
  const some = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  for (let done = 0; done < tokens; done += BATCH) {
    const clientIds = some(BATCH / 100, () => randomUUID());
    const createdAt = new Date(Date.now() - 3_600_000 + done);
    const records = some(BATCH, (index) => {
      const clientId = clientIds[index % clientIds.length];
      return {
        tokenId: orderedId(createdAt),
        type: 'access_token',
        subjectId: clientId,
        clientId,
        scope: ['read'],
        audience: ['api'],
        grantType: 'client_credentials',
        status: index < BATCH / 10 ? 'revoked' : 'valid',
        createdAt,
        expiresAt,
      };
    });
    const entryOf = ({ tokenId, clientId, subjectId }) => ({
      category: 'token',
      revocationId: tokenId,
      tokenType: 'access_token',
      clientId,
      subjectId,
      revokedReason: 'compromised',
      revokedAt: createdAt,
      expiresAt,
      version: 1,
    });
    await Promise.all([
      store.tokens.insert(records),
      store.revocations.insert(records.slice(0, BATCH / 10).map(entryOf)),
      ...clientIds.map((clientId) => clients.insert(clientId, { ...client, clientId })),
    ]);
  }
  await store.close();
}

/** The slowest of the lists that the console's page of tokens asks for. */
async function slowestList(server) {
  const times = [];
  for (const filter of ['', 'status=revoked', 'status=expired', 'type=device_code', 'clientId=nobody']) {
    const start = performance.now();
    await server.admin('GET', `/tokens?limit=25&${filter}`);
    times.push(performance.now() - start);
  }
  return `${whole(Math.max(...times))} ms`;
}

export async function fullStore(stores) {
  const rows = [];
  for (const [name, store] of Object.entries(stores)) {
    const servers = [];
    for (const tokens of TOKENS) {
      servers.push(await startAuthority(name, store()));
      await fill(servers.at(-1), tokens);
    }
    const own = TOKENS.map((tokens) => ({ Store: name, Tokens: whole(tokens) }));
    for (const workload of ['Client credentials', 'DPoP', 'Refresh', 'Introspection']) {
      const rates = (await interleave(servers, workload, PLAN)).map((rounds) =>
        median(rounds.map(({ rate }) => rate)),
      );
      rates.forEach(
        (rate, index) =>
          (own[index][workload] = index === 0 ? whole(rate) : `${whole((100 * rate) / rates[0])}%`),
      );
    }
    for (const [index, server] of servers.entries())
      rows.push({ ...own[index], 'Slowest list': await slowestList(server).finally(server.stop) });
  }
  printTable('Requests a second on an empty store, and the share of that on a full one', rows);
}

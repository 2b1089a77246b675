import { generateKeyPairSync, randomUUID, sign } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { CLIENT, startAuthority, startPlainProvider } from './contenders.ts';
import { load } from './load.ts';
import { median, printTable, whole } from './report.ts';

const ROUNDS = 5;
const SECONDS = 5;
const IDLE_SECONDS = 5;

const REQUEST = {
  headers: {
    authorization: `Basic ${btoa(`${CLIENT.clientId}:${CLIENT.clientSecret}`)}`,
    'content-type': 'application/x-www-form-urlencoded',
  },
  body: 'grant_type=client_credentials&scope=read',
};

const proofKey = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const proofHeader = encode({
  typ: 'dpop+jwt',
  alg: 'ES256',
  jwk: proofKey.publicKey.export({ format: 'jwk' }),
});

function withProof(url) {
  const input = `${proofHeader}.${encode({ jti: randomUUID(), htm: 'POST', htu: url, iat: Math.floor(Date.now() / 1000) })}`;
  const signature = sign('sha256', Buffer.from(input), {
    key: proofKey.privateKey,
    dsaEncoding: 'ieee-p1363',
  });
  return { ...REQUEST, headers: { ...REQUEST.headers, dpop: `${input}.${signature.toString('base64url')}` } };
}

async function round(server, dpop) {
  const url = `${server.url}/token`;
  const result = await load(url, () => (dpop ? withProof(url) : REQUEST), SECONDS);
  const keys = createRemoteJWKSet(new URL(`${server.url}/jwks`));
  const { payload } = await jwtVerify(result.lastToken, keys, {
    audience: 'api',
    typ: 'at+jwt',
    algorithms: ['ES256'],
  });
  if (Boolean(payload.cnf) !== Boolean(dpop)) throw new Error(`${server.name} has bound its token wrongly`);
  await server.admin?.('GET', `/tokens/${payload.jti}`);
  return result;
}

export async function tokenRate(stores) {
  const servers = [await startPlainProvider()];
  for (const [name, connectionString] of Object.entries(stores))
    servers.push(await startAuthority(`Authority on ${name}`, connectionString));
  await sleep(IDLE_SECONDS * 1000);
  const results = servers.map((server) => ({
    server,
    idleMb: server.residentMb(),
    rounds: [],
    dpopRates: [],
  }));

  for (let index = 0; index <= ROUNDS; index++) {
    console.error(index === 0 ? 'Warming up…' : `Round ${index} of ${ROUNDS}…`);
    for (const { server, rounds, dpopRates } of results) {
      const result = await round(server);
      const { rate } = await round(server, true);
      if (index === 0) continue;
      rounds.push({ ...result, loadedMb: server.residentMb() });
      dpopRates.push(rate);
    }
  }
  await Promise.all(servers.map((server) => server.stop()));

  const yardstick = median(results[0].rounds.map(({ rate }) => rate));
  const rows = results.map(({ server, idleMb, rounds, dpopRates }) => {
    const rates = rounds.map(({ rate }) => rate);
    return {
      Server: server.name,
      'Tokens/s': `${whole(median(rates))} (${whole(Math.min(...rates))}–${whole(Math.max(...rates))})`,
      Ratio: (median(rates) / yardstick).toFixed(2),
      'With DPoP': `${whole(median(dpopRates))} (${(median(dpopRates) / median(rates)).toFixed(2)})`,
      p99: `${median(rounds.map(({ p99 }) => p99)).toFixed(1)} ms`,
      'First start': `${server.readySeconds.toFixed(2)} s`,
      Idle: `${whole(idleMb)} MB`,
      Loaded: `${whole(Math.max(...rounds.map(({ loadedMb }) => loadedMb)))} MB`,
    };
  });
  printTable(`Client credentials: median (and range) of ${ROUNDS} rounds of ${SECONDS} s`, rows);
}

import { Agent, request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { cpuSeconds, residentMb } from './processes.ts';
import { CONNECTIONS, WORKLOADS } from './workloads.ts';

const WARM_UP_SECONDS = 12;

function post(url, agent, { headers, body }) {
  return new Promise((resolve, reject) => {
    const sent = request(
      url,
      { method: 'POST', agent, timeout: 60_000, headers: { ...headers, 'content-length': body.length } },
      (answer) => {
        let text = '';
        answer.setEncoding('utf8').on('data', (chunk) => (text += chunk));
        answer.on('end', () => resolve({ status: answer.statusCode, text })).on('error', reject);
      },
    );
    sent.on('timeout', () => sent.destroy(new Error(`${url} does not answer`)));
    sent.on('error', reject).end(body);
  });
}

/** Keeps 32 keep-alive connections busy for a time. Every answer must be a 200, and no token may come twice. */
export async function load(server, workload, seconds) {
  const senders = [];
  for (let index = 0; index < CONNECTIONS; index++) senders.push(await WORKLOADS[workload](server, index));
  const [agent, latencies, seen] = [new Agent({ keepAlive: true }), [], new Set()];
  const cpu = () => [cpuSeconds(server.pid), cpuSeconds(server.databasePid)];
  const [before, start] = [cpu(), performance.now()];
  let last;
  async function connection({ url, next, tokenIn }) {
    for (let sentAt = performance.now(); sentAt < start + seconds * 1000; sentAt = performance.now()) {
      const { status, text } = await post(url, agent, next());
      last = status === 200 && tokenIn(JSON.parse(text));
      if (!last) throw new Error(`${server.name}, ${workload}: ${status} ${text}`);
      if (last !== true && seen.size === seen.add(last.slice(-24)).size)
        throw new Error(`${server.name} gave out one token twice`);
      latencies.push(performance.now() - sentAt);
    }
  }
  await Promise.all(senders.map(connection)).finally(() => agent.destroy());
  const [elapsedSeconds, count] = [(performance.now() - start) / 1000, latencies.length];
  const [ownUs, databaseUs] = cpu().map((after, index) => ((after - before[index]) * 1e6) / count);
  if (last !== true) {
    const { payload } = await jwtVerify(last, createRemoteJWKSet(new URL(server.urls.jwks)), {
      algorithms: ['ES256'],
    });
    if (Boolean(payload.cnf) !== (workload === 'DPoP'))
      throw new Error(`${server.name} has bound its token wrongly`);
    await server.checkRecord?.(payload);
  }
  const p99 = latencies.sort((a, b) => a - b)[Math.floor(count * 0.99)];
  return { rate: count / elapsedSeconds, p99, ownUs, databaseUs, loadedMb: residentMb(server.pid) };
}

/** A server goes on compiling after its turn, Keycloak for long, which would be at the next one's cost. */
async function untilQuiet(servers) {
  const pids = [...new Set(servers.flatMap(({ pid, databasePid }) => [pid, databasePid]))];
  const used = () => pids.reduce((sum, pid) => sum + cpuSeconds(pid), 0);
  for (let waited = 0; waited < 180; waited += 0.5) {
    const before = used();
    await sleep(500);
    if (used() - before <= 0.05) return;
  }
  throw new Error('The servers do not come to rest');
}

/** Warms each server up, then takes them in turn, round after round. Answers each server's rounds. */
export async function interleave(servers, workload, { rounds, seconds }) {
  console.error(`${workload}…`);
  async function measure(server, time) {
    await untilQuiet(servers);
    return server.measure?.(time) ?? load(server, workload, time);
  }
  for (const server of servers) await measure(server, server.warmUpSeconds?.(workload) ?? WARM_UP_SECONDS);
  const results = servers.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, server] of servers.entries()) results[index].push(await measure(server, seconds));
  return results;
}

import { setTimeout as sleep } from 'node:timers/promises';
import { ARGON2_ALONE } from './argon2.ts';
import { startAuthority, startFloor, startPlainProvider, startWithPolicy } from './contenders.ts';
import { startHydra } from './hydra.ts';
import { startKeycloak } from './keycloak.ts';
import { interleave } from './load.ts';
import { startPostgres } from './postgres.ts';
import { residentMb } from './processes.ts';
import { median, printTable, whole } from './report.ts';
import { WORKLOADS } from './workloads.ts';

const PLAN = { rounds: Number(process.env.BENCH_ROUNDS ?? 5), seconds: 4 };
const IDLE_SECONDS = 5;

function toRow({ name }, rounds) {
  const of = (field) => median(rounds.map((round) => round[field]));
  const rates = rounds.map(({ rate }) => rate);
  const shown = (rate) => (rate < 100 ? rate.toFixed(1) : whole(rate));
  return {
    Server: name,
    'Per second': `${shown(of('rate'))} (${shown(Math.min(...rates))}–${shown(Math.max(...rates))})`,
    p99: `${whole(of('p99'))} ms`,
    'CPU each': `${whole(of('ownUs') + of('databaseUs'))} µs`,
    'Database’s share':
      of('databaseUs') > 0 ? `${whole((100 * of('databaseUs')) / (of('ownUs') + of('databaseUs')))}%` : '',
  };
}

export async function tokenRate(stores) {
  const servers = [];
  const postgres = process.env.BENCH_PEERS === 'none' ? undefined : await startPostgres();
  const starts = [
    ...Object.entries(stores).map(
      ([name, store]) =>
        () =>
          startAuthority(`Authority on ${name}`, store()),
    ),
    () => startWithPolicy('Authority on SQLite, with casbin', stores.SQLite()),
    startPlainProvider,
    startFloor,
    ...(postgres ? [startHydra, startKeycloak].map((start) => () => start(postgres)) : []),
  ];
  try {
    for (const start of starts) servers.push(await start());
    await sleep(IDLE_SECONDS * 1000);
    for (const server of servers) Object.assign(server, { idleMb: residentMb(server.pid), loadedMb: 0 });
    for (const workload of process.env.BENCH_WORKLOADS?.split(',') ?? Object.keys(WORKLOADS)) {
      const able = [...servers, ARGON2_ALONE].filter(
        ({ workloads }) => workloads?.includes(workload) ?? true,
      );
      const results = await interleave(able, workload, PLAN);
      for (const [index, server] of able.entries())
        server.loadedMb = Math.max(server.loadedMb, ...results[index].map(({ loadedMb }) => loadedMb));
      printTable(
        `${workload}: median (and range) of ${PLAN.rounds} rounds of ${PLAN.seconds} s`,
        able.map((server, index) => toRow(server, results[index])),
      );
    }
    const footprint = ({ name, firstStartSeconds, readySeconds, idleMb, loadedMb }) => ({
      Server: name,
      'First start': firstStartSeconds ? `${firstStartSeconds.toFixed(2)} s` : '',
      Start: `${readySeconds.toFixed(2)} s`,
      Idle: `${whole(idleMb)} MB`,
      Loaded: `${whole(loadedMb)} MB`,
    });
    printTable('Start and memory, without the database', servers.map(footprint));
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await postgres?.stop();
  }
}

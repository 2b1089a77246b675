import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../waiting.ts';
import { shortfalls } from './checker.ts';
import { KINDS, unserved, within } from './history.ts';
import { Load } from './load.ts';

/**
 * Brings the faults one after another under load, and answers the history. A fault lasts until every client has been
 * answered under it, so a request that waits for the healing hangs. A wait that runs out is left to the checker.
 */
export async function runFaults(cluster, schedule, calmMs) {
  const load = new Load(cluster.front);
  const history = { replicas: cluster.addresses, calls: load.calls, faults: [] };
  const served = (since, kinds, down) => {
    const up = history.replicas.filter((replica) => replica !== down);
    return until(() => unserved(within(load.calls, since), kinds, up).length === 0);
  };
  await load.start();
  try {
    await served(0, KINDS);
    for (const { name, bring } of schedule) {
      const broughtAt = performance.now();
      const { heal, serves, refuses = [], down } = await bring();
      const startedAt = performance.now();
      await load.turn(startedAt);
      await served(startedAt, serves, down);
      const healedAt = performance.now();
      await heal();
      const recovered = await served(healedAt, KINDS);
      const endedAt = performance.now();
      history.faults.push({ name, serves, refuses, down, broughtAt, startedAt, healedAt, endedAt });
      if (!recovered) return history;
      await sleep(calmMs);
    }
    // A slow machine gets the time that it needs to do enough.
    await until(() => shortfalls(history).length === 0);
  } finally {
    await load.stop();
  }
  await load.lastExport();
  return history;
}

import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { parts, withDatabase } from '../support/stores.ts';
import { check } from './cluster/checker.ts';
import { Cluster } from './cluster/cluster.ts';
import { FURTHER_FAULTS, MAIN_FAULTS } from './cluster/faults.ts';
import { HISTORY_PLANTS, STORE_PLANTS } from './cluster/plants.ts';
import { readRows } from './cluster/rows.ts';
import { runFaults } from './cluster/run.ts';
import { summary } from './cluster/summary.ts';

const isLong = inject('isLong');
const ROUNDS = isLong ? [MAIN_FAULTS, { ...FURTHER_FAULTS, ...MAIN_FAULTS }] : [MAIN_FAULTS];

describe.skipIf(!parts.mongod || !parts.redis || !parts.nginx)('two replicas under load and faults', () => {
  const cluster = new Cluster();
  const schedule = ROUNDS.flatMap((faults, round) =>
    Object.entries(faults).map(([name, bring]) => ({ name, bring: () => bring(cluster, round) })),
  );
  let history, rows;

  beforeAll(async () => {
    await cluster.start();
    // The long run keeps MongoDB's own ten seconds.
    if (!isLong) await cluster.database.setElectionTimeout(2500);
    history = await runFaults(cluster, schedule, isLong ? 3000 : 0);
    console.log(summary(history));
    // Their background jobs would repair some of what is planted.
    await Promise.all(cluster.replicas.map((replica) => replica.stop('SIGKILL')));
    // No election may come between a plant and its reading.
    await cluster.database.setElectionTimeout(60_000);
    rows = await readRows(cluster.database.url);
  });
  afterAll(() => cluster.stop());

  test('keep every promise', () => {
    expect(check(history, rows).slice(0, 30)).toEqual([]);
    expect(history.faults.map(({ name }) => name)).toEqual(schedule.map(({ name }) => name));
  });

  test.for(STORE_PLANTS)('the checker finds in the store: $name', ({ pick, change, finding }) =>
    withDatabase(cluster.database.url, {
      async mongodb(database) {
        const [name, filter] = pick(history.calls);
        const collection = database.collection(`authority_${name}`);
        const row = await collection.findOne(filter);
        const [planted, place] = [change(row), { _id: row._id }];
        await (planted ? collection.replaceOne(place, planted) : collection.deleteOne(place));
        const findings = check(history, await readRows(cluster.database.url));
        await collection.replaceOne(place, row, { upsert: true });
        expect(findings).toContainEqual(expect.stringMatching(finding));
      },
    }),
  );

  test.for(HISTORY_PLANTS)('the checker finds in the history: $name', ({ change, finding }) => {
    const planted = { ...history, calls: history.calls.map((call) => ({ ...call })) };
    change(planted);
    expect(check(planted, rows)).toContainEqual(expect.stringMatching(finding));
  });
});

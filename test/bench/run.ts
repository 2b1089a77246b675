// npm run bench [-- NAME…]. docs/design/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { findMongod, startMongod } from '../support/mongod.ts';
import { onPath, temporaryFolder } from '../support/processes.ts';
import { bundleSize } from './bundle-size.ts';
import { fullStore } from './full-store.ts';
import { ON_SERVER_CORE } from './processes.ts';
import { soak } from './soak.ts';
import { tokenRate } from './token-rate.ts';

const BENCHMARKS = { tokens: tokenRate, bundles: bundleSize, scale: fullStore, soak };

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
if (names.some((name) => !(name in BENCHMARKS)))
  throw new Error(`The benchmarks are: ${Object.keys(BENCHMARKS).join(', ')}`);
if (!onPath('taskset') || availableParallelism() < 2)
  throw new Error('The benchmark needs Linux, taskset and two cores');

console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.version}`);
const root = (process.env.AUTHORITY_TEST_TMP = temporaryFolder());
const binary = await findMongod();
if (!binary) console.log('No mongod was found, so MongoDB is left out.');
// The database shares the server's core, as SQLite does. The load comes from the other.
const mongod = binary && (await startMongod(binary, { prefix: ON_SERVER_CORE }));
execFileSync('taskset', ['--all-tasks', '--pid', '--cpu-list', '1', `${process.pid}`]);
try {
  let made = 0;
  // Each call gives a new store.
  const stores = {
    SQLite: () => ({ connectionString: 'sqlite:data/bench.sqlite' }),
    ...(mongod && {
      MongoDB: () => ({ connectionString: `${mongod.url}/bench${made++}`, databasePid: mongod.process.pid }),
    }),
  };
  for (const name of names) await BENCHMARKS[name](stores);
} finally {
  await mongod?.stop();
  rmSync(root, { recursive: true, force: true });
}

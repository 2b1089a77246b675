import { mustRun } from '../support/tools.ts';
import { ON_SERVER_CORE, ONE_ARENA } from './processes.ts';

const SCRIPT = `import { hash, verify } from 'argon2';
  const stored = await hash('password', { memoryCost: 19456, timeCost: 2, parallelism: 1 });
  const [start, before, times] = [performance.now(), process.cpuUsage(), []];
  for (let at = start; at < start + process.env.SECONDS * 1000; at = performance.now()) {
    await verify(stored, 'password');
    times.push(performance.now() - at);
  }
  const { user, system } = process.cpuUsage(before);
  console.log(JSON.stringify({
    rate: (times.length * 1000) / (performance.now() - start),
    p99: times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)],
    ownUs: (user + system) / times.length,
    databaseUs: 0,
  }));`;

/** The most that password sign-ins could reach: one hash after another, with no server. */
export const ARGON2_ALONE = {
  name: 'Argon2 alone',
  workloads: ['Password'],
  warmUpSeconds: () => 1,
  async measure(seconds) {
    const [taskset, ...args] = [...ON_SERVER_CORE, process.execPath, '--input-type=module', '--eval', SCRIPT];
    return JSON.parse(await mustRun(taskset, args, { env: { SECONDS: seconds, ...ONE_ARENA } }));
  },
};

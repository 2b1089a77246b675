import { insist } from '../waiting.ts';
import { KINDS } from './history.ts';

// Each brings a fault about, and answers how to heal it and what the history must show of it.

const WITHOUT_REDIS = { serves: KINDS.filter((kind) => kind !== 'proof'), refuses: ['proof'] };
const WITHOUT_STORE = { serves: [], refuses: ['credentials', 'rotation'] };

function freeze(servers) {
  for (const { process } of servers) process.signal('SIGSTOP');
  return () => servers.forEach(({ process }) => process.signal('SIGCONT'));
}

export const MAIN_FAULTS = {
  async 'a replica killed'({ replicas, addresses }, round) {
    const index = round % replicas.length;
    await replicas[index].stop('SIGKILL');
    // A slow machine may hold an election just then, and a server does not start without its store.
    const heal = () => insist('the replica to start', () => replicas[index].start());
    return { serves: KINDS, down: addresses[index], heal };
  },
  async 'the primary killed'({ database }) {
    const primary = await database.whole();
    await primary.stop();
    return { serves: KINDS, heal: () => primary.start() };
  },
  async 'Redis stopped'({ redis }) {
    await redis.stop();
    return { ...WITHOUT_REDIS, heal: () => redis.start() };
  },
  'the database frozen': ({ database }) => ({ ...WITHOUT_STORE, heal: freeze(database.members) }),
};

export const FURTHER_FAULTS = {
  // It wakes up believing that it is still the primary.
  'the primary frozen': async ({ database }) => ({ serves: KINDS, heal: freeze([await database.whole()]) }),
  // The primary still takes writes, which no majority confirms.
  async 'both secondaries frozen'({ database }) {
    const primary = await database.whole();
    return { ...WITHOUT_STORE, heal: freeze(database.members.filter((member) => member !== primary)) };
  },
  'Redis frozen': ({ redis }) => ({ ...WITHOUT_REDIS, heal: freeze([redis]) }),
};

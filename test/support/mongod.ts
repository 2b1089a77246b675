import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { mongo } from 'mongoose';
import { CACHE, freePort, launch, onPath, run, temporaryFolder, waitForPort } from './processes.ts';

// Debian packages no MongoDB, so the tests use conda-forge's build.
const VERSION = '8.0.23';
const PREFIX = join(CACHE, `mongodb-${VERSION}`);
const INSTALLED = join(PREFIX, 'bin', 'mongod');

const works = async () => existsSync(INSTALLED) && (await run(INSTALLED, ['--version'])).code === 0;

async function install(installer) {
  // What an interrupted installation left behind.
  rmSync(PREFIX, { recursive: true, force: true });
  const { code, stderr } = await run(installer, [
    ...['create', '--yes', '--quiet', '--prefix', PREFIX],
    ...['--override-channels', '--channel', 'conda-forge', `mongodb=${VERSION}`],
  ]);
  if (code !== 0) console.warn(`${installer} could not install MongoDB ${VERSION}:\n${stderr}`);
}

/** The path of a mongod that runs here, fetching one if need be. */
export async function findMongod() {
  if (onPath('mongod')) return onPath('mongod');
  if (await works()) return INSTALLED;
  if (!onPath('micromamba')) return undefined;
  await install(onPath('micromamba'));
  return (await works()) ? INSTALLED : undefined;
}

/**
 * A standalone server, or a replica set of one. `prefix` is a command to run it under, such as taskset.
 * With `initiate: false` it waits to be made a member of a larger set.
 */
export async function startMongod(binary, { replicaSet = false, initiate = replicaSet, prefix = [] } = {}) {
  const port = await freePort();
  const folder = temporaryFolder();
  const [command, ...args] = [
    ...prefix,
    binary,
    '--dbpath',
    folder,
    '--port',
    `${port}`,
    '--bind_ip',
    '127.0.0.1',
  ];
  args.push(
    '--nounixsocket',
    '--wiredTigerCacheSizeGB',
    '0.5',
    '--logpath',
    join(folder, 'log'),
    '--logappend',
  );
  if (replicaSet) args.push('--replSet', 'test');
  const server = {
    url: `mongodb://127.0.0.1:${port}`,
    folder,
    async start() {
      server.process = launch(command, args);
      await waitForPort(port, server.process);
    },
    stop: () => server.process.stop('SIGKILL'),
  };
  await server.start();
  if (initiate) {
    const client = await mongo.MongoClient.connect(`${server.url}/?directConnection=true`);
    const admin = client.db('admin');
    await admin.command({
      replSetInitiate: { _id: 'test', members: [{ _id: 0, host: `127.0.0.1:${port}` }] },
    });
    while (!(await admin.command({ hello: 1 })).isWritablePrimary)
      await new Promise((done) => setTimeout(done, 50));
    await client.close();
  }
  return server;
}

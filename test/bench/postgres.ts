import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, launch, run } from '../support/processes.ts';
import { mustRun } from '../support/tools.ts';
import { ON_SERVER_CORE } from './processes.ts';

const INSTALLED = '/usr/lib/postgresql';

/** The peers' database: a cluster of its own on the server's core, as durable as PostgreSQL is by default. */
export async function startPostgres() {
  if (!existsSync(INSTALLED))
    throw new Error(
      'The peers need PostgreSQL (apt-get install postgresql). BENCH_PEERS=none leaves them out',
    );
  const bin = (name) => join(INSTALLED, readdirSync(INSTALLED).at(-1), 'bin', name);
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'authority-postgres-')), await freePort()];
  // It refuses to run as root.
  const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
  if (user.uid) chownSync(folder, user.uid, user.gid);
  await mustRun(bin('initdb'), ['-D', folder, '-U', 'bench', '--auth', 'trust'], { ...user, cwd: folder });
  const [taskset, ...args] = [
    ...ON_SERVER_CORE,
    bin('postgres'),
    '-D',
    folder,
    '-p',
    `${port}`,
    '-h',
    '127.0.0.1',
    '-k',
    folder,
    '-c',
    'shared_buffers=512MB',
    '-c',
    'max_connections=200',
  ];
  const running = launch(taskset, args, { ...user, cwd: folder });
  const at = ['-h', '127.0.0.1', '-p', `${port}`, '-U', 'bench'];
  while (!running.ended && (await run(bin('pg_isready'), at)).code !== 0) await sleep(100);
  return {
    pid: running.pid,
    port,
    create: (name) => mustRun(bin('createdb'), [...at, name]),
    stop: () => running.stop('SIGINT').then(() => rmSync(folder, { recursive: true })),
  };
}

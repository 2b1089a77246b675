import { rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryFolder } from '../support/processes.ts';
import { mustRun } from '../support/tools.ts';
import { inNamespace, refusalOf } from './permits.ts';

const MEGABYTE = 1024 * 1024;
const SIZE = 16 * MEGABYTE;

const mounted = (folder) => inNamespace('--mount', `mount -t tmpfs -o size=${SIZE} tmpfs '${folder}'`);
const fileOf = (server) => server.store.slice('sqlite:'.length);

export const tmpfsRefusal = await refusalOf([...mounted(temporaryFolder()), 'true'], {
  unshare: 'util-linux',
  mount: 'mount',
});

/** Writes fail with ENOSPC. Only the server sees the mount, so the test reaches it through the server's root. */
export function tmpfs(server) {
  server.prefix = mounted(dirname(fileOf(server)));
  const file = () => join(`/proc/${server.process.pid}/root`, fileOf(server));
  const ballast = () => join(dirname(file()), 'ballast');
  return {
    file,
    fill() {
      try {
        writeFileSync(ballast(), Buffer.alloc(SIZE));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    free: () => rmSync(ballast()),
  };
}

/** Writes fail with EFBIG, which SQLite takes for an I/O error. It needs no namespace. */
export function fileSizeLimit(server) {
  const limit = (bytes) => mustRun('prlimit', ['--pid', `${server.process.pid}`, `--fsize=${bytes}:`]);
  return {
    file: () => fileOf(server),
    fill: () => limit(statSync(`${fileOf(server)}-wal`).size),
    free: () => limit('unlimited'),
  };
}

// `npm run dev`: runs the server, and rebuilds and restarts it whenever a source file changes.
// Arguments go to `authority serve`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, watch } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sourceFolders } from './source-folders.js';

/** An editor or a checkout writes several files in a row, and one build should cover them all. */
const SETTLE_MS = 200;

/** @type {import('node:child_process').ChildProcess | undefined} */
let server;
/** @type {import('node:fs').FSWatcher[]} */
let watchers = [];
let isStale = false;
let isStopping = false;
let work = Promise.resolve();

/** @type {(args: string[]) => import('node:child_process').ChildProcess} */
function runNode(args) {
  return spawn(process.execPath, args, { stdio: 'inherit' });
}

/** @type {() => Promise<void>} */
async function stopServer() {
  if (server?.kill('SIGTERM')) await once(server, 'exit');
}

/** @type {() => void} */
function stopWatching() {
  for (const watcher of watchers) watcher.close();
}

/**
 * Watches each folder by itself. On Linux, Node's recursive watcher loses a file that an editor has replaced.
 * @type {() => void}
 */
function watchSources() {
  stopWatching();
  watchers = sourceFolders()
    .flatMap((root) => [
      root,
      ...readdirSync(root, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isDirectory())
        .map((entry) => join(entry.parentPath, entry.name)),
    ])
    .map((folder) => watch(folder, scheduleReload));
}

/** @type {() => Promise<void>} */
async function reload() {
  await sleep(SETTLE_MS);
  await stopServer();
  if (isStopping) return;
  isStale = false;
  // The change may have been a new folder.
  watchSources();
  const [status] = await once(runNode(['scripts/ensure-built.js']), 'exit');
  if (isStopping || isStale) return;
  if (status === 0) server = runNode(['dist/apps/cli/src/main.js', 'serve', ...process.argv.slice(2)]);
  else console.error('The build failed. Waiting for a change…');
}

/** @type {() => void} */
function scheduleReload() {
  if (isStale) return;
  isStale = true;
  work = work.then(reload);
}

for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => {
    isStopping = true;
    stopWatching();
    work = work.then(stopServer);
  });

scheduleReload();

import { spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { homedir, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Where what is fetched or built for tests is kept. */
export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'authority-tests');

/** Under a test run's own folder, if there is one: that is removed at the end. */
export function temporaryFolder() {
  return mkdtempSync(join(process.env.AUTHORITY_TEST_TMP ?? tmpdir(), 'authority-'));
}

export function onPath(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

let nextPort = randomInt(1000);

/** Below the ephemeral range, and apart for each test worker, so that it is still free when a server restarts. */
export async function freePort() {
  for (;;) {
    const port = 20_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 12) * 1000 + (nextPort++ % 1000);
    const probe = createServer();
    try {
      await once(probe.listen(port, '127.0.0.1'), 'listening');
      await once(probe.close(), 'close');
      return port;
    } catch {
      // Taken: try the next.
    }
  }
}

/** A child process with its output collected. It is only ever signalled by its own id. */
export function launch(command, args, { input, ...options } = {}) {
  const child = spawn(command, args, options);
  const killOnExit = () => child.kill('SIGKILL');
  process.on('exit', killOnExit).setMaxListeners(0);
  const running = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    ended: false,
    exited: once(child, 'close').then(([code]) => {
      process.off('exit', killOnExit);
      running.ended = true;
      return code;
    }),
    closeStdout: () => child.stdout.destroy(),
    signal: (name) => child.kill(name),
    stop(name = 'SIGTERM') {
      child.kill(name);
      child.kill('SIGCONT');
      return running.exited;
    },
  };
  child.stdout?.setEncoding('utf8').on('data', (text) => (running.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text) => (running.stderr += text));
  child.stdin?.on('error', () => {}).end(input);
  return running;
}

export async function run(command, args, options) {
  const running = launch(command, args, options);
  const code = await running.exited;
  return { code, stdout: running.stdout, stderr: running.stderr };
}

export async function waitForPort(port, running, timeoutMs = 45_000) {
  for (const deadline = Date.now() + timeoutMs; !running.ended && Date.now() < deadline; await sleep(10)) {
    const socket = connect(port, '127.0.0.1');
    try {
      await once(socket, 'connect');
      return;
    } catch {
      // Not yet.
    } finally {
      socket.destroy();
    }
  }
  await running.stop('SIGKILL');
  throw new Error(
    `Nothing came to listen on port ${port}:\n${running.stderr}\n${running.stdout.slice(-2000)}`,
  );
}

import { existsSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { launch } from '../support/processes.ts';

export const ON_SERVER_CORE = ['taskset', '-c', '0'];
/** For every Node program here, as docs/reference/deployment.md advises for ours. */
export const ONE_ARENA = { MALLOC_ARENA_MAX: '1' };
const TICKS_PER_SECOND = 100;

function withChildren(pid) {
  const read = (task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean);
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) => attempt(() => read(task), []));
  return [pid, ...children.flatMap((child) => attempt(() => withChildren(child), []))];
}

/** A process or thread may end while it is being read. */
function attempt(read, fallback) {
  try {
    return read();
  } catch {
    return fallback;
  }
}

function sumOver(pid, file, pick) {
  return withChildren(pid).reduce(
    (sum, each) => sum + attempt(() => pick(readFileSync(`/proc/${each}/${file}`, 'utf8')), 0),
    0,
  );
}

/** Of a process and its children, ended ones too. */
export function cpuSeconds(pid) {
  const ticks = (stat) =>
    stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .slice(11, 15)
      .reduce((sum, each) => sum + Number(each), 0);
  return pid ? sumOver(pid, 'stat', ticks) / TICKS_PER_SECOND : 0;
}

export function residentMb(pid) {
  return sumOver(pid, 'status', (status) => (Number(/VmRSS:\s+(\d+)/.exec(status)[1]) * 1024) / 1e6);
}

/** Starts a program on the server's core, with its output going to a file, and waits until it serves this URL. */
export async function startOnCore(command, readyUrl, folder, env) {
  const [log, startedAt] = [openSync(join(folder, 'log'), 'a'), performance.now()];
  const [taskset, ...args] = [...ON_SERVER_CORE, ...command];
  const running = launch(taskset, args, {
    cwd: folder,
    env: { PATH: process.env.PATH, ...env },
    stdio: ['ignore', log, log],
  });
  while (
    !(await fetch(readyUrl).then(
      ({ ok }) => ok,
      () => false,
    ))
  ) {
    if (!existsSync(`/proc/${running.pid}`) || performance.now() - startedAt > 300_000)
      throw new Error(
        `${command[0]} did not start:\n${readFileSync(join(folder, 'log'), 'utf8').slice(-3000)}`,
      );
    await sleep(10);
  }
  return {
    pid: running.pid,
    folder,
    readySeconds: (performance.now() - startedAt) / 1000,
    stop: () => running.stop(),
  };
}

export async function callJson(url, method, body, headers) {
  const answer = await fetch(url, {
    method,
    headers: { 'content-type': 'application/json', ...headers },
    body: body && JSON.stringify(body),
  });
  const text = await answer.text();
  if (!answer.ok) throw new Error(`${method} ${url} answered ${answer.status}: ${text}`);
  return text ? JSON.parse(text) : undefined;
}

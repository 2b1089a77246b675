import cluster, { type Worker } from 'node:cluster';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { AggregatorRegistry } from 'prom-client';
import { ConfigError, type Config } from '#platform/config';
import { answerWorker, MemoryCounter, WORKER_MARK } from '#platform/workers';
import { note } from './output.js';

const RESTART_MS = 1000;
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** Workers that wrote to one pipe would mix their lines. As with one process, lines that nobody reads are dropped. */
function forwardLines(output: Readable): void {
  let rest = '';
  output.setEncoding('utf8').on('data', (text: string) => {
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0 && process.stdout.writableLength < MAX_BUFFERED_BYTES)
      process.stdout.write(rest + text.slice(0, end));
    rest = (end > 0 ? '' : rest) + text.slice(end);
  });
}

/** Runs `server.workers` servers on one port, replaces any that ends, and holds their limits, nonces and metrics. */
export async function runWorkers(config: Config, stopped: Promise<void>): Promise<void> {
  const { server, logging } = config;
  const [counter, metrics, running, stopping] = [
    new MemoryCounter(),
    new AggregatorRegistry(),
    new Map<Worker, Promise<unknown>>(),
    new AbortController(),
  ];
  const format = logging.format === 'auto' && process.stdout.isTTY ? 'text' : logging.format;
  const shared = {
    // The file may have been edited since, for the next restart.
    config: (): Config => ({ ...config, logging: { ...logging, format } }),
    hit: counter.hit.bind(counter),
    peek: counter.peek.bind(counter),
    metrics: () => metrics.clusterMetrics(),
  };
  cluster.setupPrimary({ stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
  // A log reader that ends must not end the server.
  process.stdout.removeAllListeners('error').on('error', () => undefined);

  /** Resolves once it is ready. */
  function start(isFirst = false): Promise<{ ended: Promise<unknown> }> {
    const worker = cluster.fork({ [WORKER_MARK]: '1' });
    // Sending to one that has just died fails, and `close` follows.
    worker.on('error', () => undefined);
    const ended = new Promise((resolve) => worker.process.once('close', resolve)).finally(() =>
      running.delete(worker),
    );
    running.set(worker, ended);
    if (worker.process.stdout) forwardLines(worker.process.stdout);
    return new Promise((resolve, reject) => {
      answerWorker(worker, { ...shared, ready: () => (resolve({ ended }), isFirst) });
      void ended.then((code) => reject(new (code === 2 ? ConfigError : Error)('A worker could not start')));
    });
  }

  /** With none left, it is for the supervisor to know. */
  function unlessAllAreGone(error: unknown): undefined {
    if (running.size === 0) throw error;
  }

  async function keepUp(first: Awaited<ReturnType<typeof start>>): Promise<void> {
    for (let worker: typeof first | undefined = first; ; worker = await start().catch(unlessAllAreGone)) {
      await worker?.ended;
      if (!(await sleep(RESTART_MS, true, { signal: stopping.signal }).catch(() => false))) return;
      note('warning: a worker has ended, and is being replaced');
    }
  }

  async function startAll(): Promise<void> {
    // The first makes the keys and files alone.
    const first = await start(true);
    const others = stopping.signal.aborted
      ? []
      : await Promise.all(Array.from({ length: server.workers - 1 }, () => start()));
    await Promise.all([first, ...others].map(keepUp));
  }

  try {
    await Promise.race([stopped, startAll()]);
  } finally {
    stopping.abort();
    for (const worker of running.keys()) worker.process.kill('SIGTERM');
    await Promise.all(running.values());
  }
}

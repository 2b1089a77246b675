// How a worker asks the primary process, which holds what all workers must share.
import cluster, { type Worker } from 'node:cluster';
import { messageOf } from '../config/index.js';
import { UnavailableError } from '../storage/index.js';

/** A process manager may run us under `node:cluster` too, so the primary marks its own. */
export const WORKER_MARK = 'AUTHORITY_WORKER';
export const isWorker = cluster.isWorker && WORKER_MARK in process.env;

const TIMEOUT_MS = 6000;

interface Question {
  asks?: number;
  name: string;
  values: never[];
}

interface Answer {
  answers?: number;
  value?: unknown;
  failure?: string;
}

const waiting = new Map<number | undefined, (answer: Answer) => void>();
let asked = 0;

if (isWorker) process.on('message', (answer: Answer) => waiting.get(answer.answers)?.(answer));

export function askPrimary<T>(name: string, ...values: unknown[]): Promise<T> {
  const asks = ++asked;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => settle({ failure: 'no answer' }), TIMEOUT_MS);
    function settle({ value, failure }: Answer): void {
      clearTimeout(timer);
      waiting.delete(asks);
      if (failure === undefined) resolve(value as T);
      else reject(new UnavailableError('The primary process is unavailable', failure));
    }
    waiting.set(asks, settle);
    process.send?.({ asks, name, values });
  });
}

export function answerWorker(
  worker: Worker,
  handlers: Record<string, (...values: never[]) => unknown>,
): void {
  worker.on('message', ({ asks, name, values }: Question) => {
    if (asks === undefined) return;
    // A worker that has ended meanwhile needs no answer.
    const reply = (answer: Answer): boolean => worker.send({ answers: asks, ...answer }, () => undefined);
    Promise.resolve(handlers[name]?.(...values)).then(
      (value) => reply({ value }),
      (error: unknown) => reply({ failure: messageOf(error) }),
    );
  });
}

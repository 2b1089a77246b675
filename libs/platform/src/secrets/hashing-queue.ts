import { UnavailableError } from '../storage/index.js';

/** Below a plugin's usual timeout: a long queue must not make the plugin look stuck, and the replica unready. */
const MAX_WAIT_MS = 3000;

/** Bounds slow hashes, so that a flood of them takes neither all the threads nor all the memory. */
export class HashingQueue {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(private readonly limits: { concurrency: number; queueLimit: number }) {}

  get length(): number {
    return this.waiting.length;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.running < this.limits.concurrency) this.running++;
    else if (this.waiting.length < this.limits.queueLimit) await this.waitForTurn();
    else throw new UnavailableError('Too many sign-ins are waiting');
    try {
      return await work();
    } finally {
      // The slot passes straight to the next in line, so that no newcomer overtakes.
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }

  private waitForTurn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const turn = (): void => {
        clearTimeout(patience);
        resolve();
      };
      const patience = setTimeout(() => {
        this.waiting.splice(this.waiting.indexOf(turn), 1);
        reject(new UnavailableError('Too many sign-ins are waiting'));
      }, MAX_WAIT_MS);
      this.waiting.push(turn);
    });
  }
}

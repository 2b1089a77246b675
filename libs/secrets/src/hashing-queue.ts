import { UnavailableError } from '#storage';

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
    else if (this.waiting.length < this.limits.queueLimit)
      await new Promise<void>((turn) => this.waiting.push(turn));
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
}

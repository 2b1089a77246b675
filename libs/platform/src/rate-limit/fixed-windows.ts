import type { ThrottlerStorage } from '@nestjs/throttler';
import type { Count, Counter } from '../workers/index.js';

export type Verdict = Awaited<ReturnType<ThrottlerStorage['increment']>>;

function verdict({ hits, remainingMs }: Count, isBlocked: boolean): Verdict {
  const seconds = Math.max(1, Math.ceil(remainingMs / 1000));
  return { totalHits: hits, timeToExpire: seconds, isBlocked, timeToBlockExpire: seconds };
}

/** The throttler's storage. Its own keeps a list of every hit, which is too slow for a busy client. */
export class FixedWindows implements ThrottlerStorage {
  constructor(private readonly counter: Counter) {}

  async increment(
    key: string,
    windowMs: number,
    limit: number,
    _blockMs: number,
    bucket: string,
  ): Promise<Verdict> {
    const count = await this.counter.hit(bucket, key, windowMs);
    return verdict(count, count.hits > limit);
  }

  /** Counts an amount, which may be negative, in place of one hit. */
  async add(key: string, windowMs: number, bucket: string, amount: number): Promise<Count> {
    return this.counter.hit(bucket, key, windowMs, amount);
  }

  /** Whether one more hit would be blocked. Counts nothing. */
  async peek(key: string, limit: number, bucket: string): Promise<Verdict> {
    const count = await this.counter.peek(bucket, key);
    return verdict(count, count.hits >= limit);
  }
}

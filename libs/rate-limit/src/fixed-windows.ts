import type { OnApplicationShutdown } from '@nestjs/common';
import type { ThrottlerStorage } from '@nestjs/throttler';
import type { Config } from '#config';
import { connectRedis, UnavailableError } from '#storage';
import type { Readiness } from '#telemetry';
import { MemoryCounter, type Count, type Counter } from './counter.js';
import { RedisCounter } from './redis-counter.js';

export type Verdict = Awaited<ReturnType<ThrottlerStorage['increment']>>;

function verdict({ hits, remainingMs }: Count, isBlocked: boolean): Verdict {
  const seconds = Math.max(1, Math.ceil(remainingMs / 1000));
  return { totalHits: hits, timeToExpire: seconds, isBlocked, timeToBlockExpire: seconds };
}

/** The throttler's storage. Its own keeps a list of every hit, which is too slow for a busy client. */
export class FixedWindows implements ThrottlerStorage, OnApplicationShutdown {
  static async create(
    { redis: { connectionString }, issuer }: Config,
    readiness: Readiness,
  ): Promise<FixedWindows> {
    if (!connectionString) return new FixedWindows(new MemoryCounter());
    const redis = await connectRedis(connectionString, issuer);
    const probe = async (): Promise<void> => {
      await redis.ping().catch((error: unknown) => {
        throw new UnavailableError(
          'Redis is unavailable, so each replica counts rate limits by itself',
          error,
        );
      });
    };
    readiness.register('redis', probe, 'degraded');
    return new FixedWindows(new RedisCounter(redis), () => redis.disconnect());
  }

  private constructor(
    private readonly counter: Counter,
    private readonly disconnect?: () => void,
  ) {}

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

  /** Whether one more hit would be blocked. Counts nothing. */
  async peek(key: string, limit: number, bucket: string): Promise<Verdict> {
    const count = await this.counter.peek(bucket, key);
    return verdict(count, count.hits >= limit);
  }

  onApplicationShutdown(): void {
    this.disconnect?.();
  }
}

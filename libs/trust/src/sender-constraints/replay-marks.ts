import { Injectable } from '@nestjs/common';
import { RedisLinks, Store, UnavailableError } from '#platform';
import { RedisReplayStore } from '#verifier';

export function redisDown(error: unknown): never {
  throw new UnavailableError('Redis is unavailable', error);
}

/** Lets a proof or an assertion be used once, across all replicas. */
@Injectable()
export class ReplayMarks {
  constructor(
    private readonly links: RedisLinks,
    private readonly store: Store,
  ) {}

  /** Redis turns replays away before they reach the store. The store has the last word, as Redis forgets at a restart. */
  async claim(key: string, ttlMs: number): Promise<boolean> {
    const redis = await this.links.shared();
    if (redis && !(await new RedisReplayStore(redis).claim(key, ttlMs).catch(redisDown))) return false;
    return this.store.claim(key, new Date(Date.now() + ttlMs));
  }
}

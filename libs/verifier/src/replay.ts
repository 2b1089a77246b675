/** Notes what may be used only once. All replicas of a service must share one. */
export interface ReplayStore {
  /** True for the first caller only, until `ttlMs` have passed. It must be atomic, and reject if it cannot tell. */
  claim(key: string, ttlMs: number): Promise<boolean>;
}

const MAX_KEYS = 1_000_000;

/** For one process. It forgets at a restart. */
export class MemoryReplayStore implements ReplayStore {
  private readonly ends = new Map<string, number>();
  private sweepAt = 0;

  constructor(private readonly now: () => number = Date.now) {}

  claim(key: string, ttlMs: number): Promise<boolean> {
    const now = this.now();
    if (now >= this.sweepAt) {
      for (const [each, end] of this.ends) if (end <= now) this.ends.delete(each);
      this.sweepAt = now + 10_000;
    }
    if ((this.ends.get(key) ?? 0) > now) return Promise.resolve(false);
    // Forgetting a key early would allow a replay.
    if (this.ends.size >= MAX_KEYS) return Promise.reject(new Error('the replay store is full'));
    this.ends.set(key, now + ttlMs);
    return Promise.resolve(true);
  }
}

/** The one method that is needed of an ioredis client. */
export interface RedisClient {
  set(key: string, value: string, unit: 'PX', ttlMs: number, condition: 'NX'): Promise<'OK' | null>;
}

export class RedisReplayStore implements ReplayStore {
  constructor(
    private readonly redis: RedisClient,
    private readonly prefix = 'replay:',
  ) {}

  async claim(key: string, ttlMs: number): Promise<boolean> {
    return (await this.redis.set(this.prefix + key, '', 'PX', Math.max(1, Math.ceil(ttlMs)), 'NX')) === 'OK';
  }
}

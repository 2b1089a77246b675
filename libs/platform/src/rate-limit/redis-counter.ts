import type { Redis } from 'ioredis';
import { hostCounter, type Count, type Counter } from '../workers/index.js';

const HIT = `local hits = redis.call('INCRBY', KEYS[1], ARGV[2])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return {hits, redis.call('PTTL', KEYS[1])}`;

const PEEK = `return {tonumber(redis.call('GET', KEYS[1]) or 0), redis.call('PTTL', KEYS[1])}`;

/** Shares the counts between replicas. While Redis is down each replica goes by its own, so limits still hold. */
export class RedisCounter implements Counter {
  private readonly own = hostCounter();

  constructor(private readonly redis: Redis) {}

  hit(bucket: string, key: string, windowMs: number, amount = 1): Promise<Count> {
    const own = this.own.hit(bucket, key, windowMs, amount);
    return this.ask(HIT, `limit:${bucket}:${key}`, own, windowMs, amount);
  }

  peek(bucket: string, key: string): Promise<Count> {
    return this.ask(PEEK, `limit:${bucket}:${key}`, this.own.peek(bucket, key));
  }

  private async ask(
    script: string,
    key: string,
    own: Count | Promise<Count>,
    ...values: number[]
  ): Promise<Count> {
    const asked = this.redis.eval(script, 1, key, ...values) as Promise<[number, number]>;
    const [shared, fallback] = await Promise.all([asked.catch(() => undefined), own]);
    return shared ? { hits: shared[0], remainingMs: shared[1] } : fallback;
  }
}

import { Inject, Injectable } from '@nestjs/common';
import { normalizeIp } from '@nestjs/throttler';
import { CONFIG, type Config } from '#config';
import type { Origin } from '#http';
import { FixedWindows } from './fixed-windows.js';
import { RateLimitedError, type Bucket } from './rate-limited-error.js';

/** One IPv6 host commands a whole /64, which therefore counts as one address. */
export function addressKey({ remoteIp }: Origin): string {
  return remoteIp.includes(':') ? normalizeIp(remoteIp, 64) : remoteIp;
}

/** For limits whose key is known only part-way through a request, such as the client that has authenticated. */
@Injectable()
export class RateLimiter {
  private readonly limits: Config['security']['rateLimiting'];

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly windows: FixedWindows,
  ) {
    this.limits = config.security.rateLimiting;
  }

  /** Counts one hit, and throws if it is over the limit. */
  async spend(bucket: Bucket, key: string): Promise<void> {
    if (!this.limits.enabled) return;
    const { permitLimit, window } = this.limits[bucket];
    const { isBlocked, timeToExpire, totalHits } = await this.windows.increment(
      key,
      window * 1000,
      permitLimit,
      0,
      bucket,
    );
    if (isBlocked) throw new RateLimitedError(bucket, timeToExpire, totalHits === permitLimit + 1);
  }

  /** Throws if this key has used up its failures, so that a further guess is not even checked. */
  async allowGuess(key: string): Promise<void> {
    if (!this.limits.enabled) return;
    const { isBlocked } = await this.windows.peek(key, this.limits.failures.permitLimit, 'failures');
    if (isBlocked) await this.spend('failures', key);
  }
}

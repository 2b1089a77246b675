import { Inject, Injectable } from '@nestjs/common';
import { normalizeIp } from '@nestjs/throttler';
import { CONFIG, type Config, type Seconds } from '../config/index.js';
import type { Origin } from '../http/index.js';
import { FixedWindows } from './fixed-windows.js';
import { RateLimitedError, type Bucket } from './rate-limited-error.js';

/** One IPv6 host commands a whole /64, which therefore counts as one address. */
export function addressKey({ remoteIp }: Origin): string {
  return remoteIp.includes(':') ? normalizeIp(remoteIp, 64) : remoteIp;
}

export interface Guesser {
  key: string;
  /** It has proved itself before, or speaks for many people, so its mistakes are mostly honest. */
  isKnown?: boolean;
}

const KNOWN_CALLER_SHARE = 10;
const KNOWN_FOR_MS = 30 * 86_400_000;

/** For limits whose key is known only part-way through a request, such as the client that has authenticated. */
@Injectable()
export class RateLimiter {
  private readonly guessing = new Map<string, Set<Promise<unknown>>>();
  private readonly limits: Config['security']['rateLimiting'];

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly windows: FixedWindows,
  ) {
    this.limits = config.security.rateLimiting;
  }

  /**
   * Counts one hit, and throws if it is over the limit.
   * @param share how many times the limit this key is allowed
   */
  async spend(bucket: Bucket, key: string, share = 1): Promise<void> {
    if (!this.limits.enabled) return;
    const { permitLimit, window } = this.limits[bucket];
    await this.spendWithin(bucket, key, permitLimit * share, window);
  }

  /** The same for a limit that has its own setting, and holds even when the others are off. */
  async spendWithin(name: string, key: string, limit: number, window: Seconds): Promise<void> {
    const { isBlocked, timeToExpire, totalHits } = await this.windows.increment(
      key,
      window * 1000,
      limit,
      0,
      name,
    );
    if (isBlocked) throw new RateLimitedError(name, timeToExpire, totalHits === limit + 1);
  }

  /** A guess by one who counts as known from its first right guess on, to all who share the counts. */
  async guessAndRemember(key: string, check: () => Promise<boolean>): Promise<boolean> {
    const isKnown = (await this.windows.peek(key, 1, 'known')).totalHits > 0;
    const isRight = await this.guess({ key, isKnown }, check, Boolean);
    if (isRight && !isKnown) await this.windows.increment(key, KNOWN_FOR_MS, 1, 0, 'known');
    return isRight;
  }

  /**
   * Checks a guess at a secret, unless the guesser has used up its failures. No more guesses run at once than it
   * has failures left, so that sending them together gains nothing. Other processes do not see those that run here,
   * so a right one is refused too if the failures were used up meanwhile.
   */
  async guess<T>(
    { key, isKnown }: Guesser,
    check: () => Promise<T>,
    isRight: (result: T) => boolean,
  ): Promise<T> {
    if (!this.limits.enabled) return check();
    const share = isKnown ? KNOWN_CALLER_SHARE : 1;
    const limit = this.limits.failures.permitLimit * share;
    for (;;) {
      const { isBlocked, totalHits } = await this.windows.peek(key, limit, 'failures');
      if (isBlocked) await this.spend('failures', key, share);
      const others = this.guessing.get(key);
      if (!others || totalHits + others.size < limit) break;
      await Promise.race(others).catch(() => undefined);
    }
    const running = this.guessing.get(key) ?? new Set();
    const attempt = check().then(
      async (result) => {
        if (!isRight(result) || (await this.windows.peek(key, limit, 'failures')).isBlocked)
          await this.spend('failures', key, share);
        return result;
      },
      async (error: unknown) => {
        // With one provider down, a 503 still shows that another has refused the guess.
        if ((error as { tellsWrongGuess?: boolean }).tellsWrongGuess)
          await this.spend('failures', key, share);
        throw error;
      },
    );
    this.guessing.set(key, running.add(attempt));
    return attempt.finally(() => {
      running.delete(attempt);
      if (running.size === 0) this.guessing.delete(key);
    });
  }
}

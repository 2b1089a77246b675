import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, type Config } from '../config/index.js';
import type { Origin } from '../http/index.js';
import { FixedWindows } from './fixed-windows.js';
import { RateLimitedError } from './rate-limited-error.js';
import { addressKey } from './rate-limiter.js';

/** Each has its own budget, so that a flood of refusals leaves an address able to sign in. */
type Budget = 'pendingBytes' | 'refusalBytes';

export type Refund = (bytes: number) => Promise<void>;

const PAGE_BYTES = 4096;
const KEY_AND_INDEX_BYTES = 256;

/** The most that a value takes in a store: its JSON, its key, and the rest of a page in which nothing else fits. */
export function storedBytes(value: unknown): number {
  const bytes = Buffer.byteLength(JSON.stringify(value));
  return bytes + Math.min(bytes, PAGE_BYTES / 2) + KEY_AND_INDEX_BYTES;
}

/**
 * Bounds the bytes that an address can have us store without showing a secret. The other limits count requests, and
 * count for each public client apart, so they bound neither the size of a record nor the sum.
 */
@Injectable()
export class StorageBudget {
  private readonly limits: Config['security']['rateLimiting'];

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly windows: FixedWindows,
  ) {
    this.limits = config.security.rateLimiting;
  }

  /** To be called before the write. Throws if the address has no room left. */
  async spend(budget: Budget, origin: Origin, bytes: number): Promise<Refund> {
    if (!this.limits.enabled || bytes <= 0) return () => Promise.resolve();
    const { permitLimit, window } = this.limits[budget];
    const add = (amount: number): ReturnType<FixedWindows['add']> =>
      this.windows.add(addressKey(origin), window * 1000, budget, amount);
    const startedMs = performance.now();
    const { hits, remainingMs } = await add(bytes);
    if (hits > permitLimit)
      throw new RateLimitedError(
        budget,
        Math.max(1, Math.ceil(remainingMs / 1000)),
        hits - bytes <= permitLimit,
      );
    return async (unused) => {
      // A refund in the next window would add to that one's budget. One that fails only leaves less room.
      if (unused > 0 && performance.now() < startedMs + remainingMs)
        await add(-unused).catch(() => undefined);
    };
  }
}

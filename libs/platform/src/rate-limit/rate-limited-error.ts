import type { Config, Seconds } from '../config/index.js';

export type Bucket = Exclude<keyof Config['security']['rateLimiting'], 'enabled'>;

export class RateLimitedError extends Error {
  override readonly name = 'RateLimitedError';

  /** @param isFirst whether this is the first request that the window refuses */
  constructor(
    bucket: string,
    readonly retryAfter: Seconds,
    readonly isFirst: boolean,
  ) {
    super(`Too many requests (the ${bucket} limit). Try again in ${retryAfter} s`);
  }
}

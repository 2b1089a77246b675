import { Global, Module } from '@nestjs/common';
import { ThrottlerModule } from '@nestjs/throttler';
import { CONFIG } from '../config/index.js';
import { hostCounter } from '../workers/index.js';
import { FixedWindows } from './fixed-windows.js';
import { throttlerOptions } from './limit.guard.js';
import { RateLimiter } from './rate-limiter.js';
import { RedisCounter } from './redis-counter.js';
import { RedisLinks } from './redis-links.js';
import { StorageBudget } from './storage-budget.js';

@Global()
@Module({
  imports: [ThrottlerModule.forRootAsync({ inject: [CONFIG, FixedWindows], useFactory: throttlerOptions })],
  providers: [
    RateLimiter,
    RedisLinks,
    StorageBudget,
    {
      provide: FixedWindows,
      inject: [RedisLinks],
      useFactory: async (links: RedisLinks) => {
        const redis = await links.shared();
        return new FixedWindows(redis ? new RedisCounter(redis) : hostCounter());
      },
    },
  ],
  exports: [RateLimiter, RedisLinks, FixedWindows, StorageBudget],
})
export class RateLimitModule {}

import { Global, Module } from '@nestjs/common';
import { ThrottlerModule } from '@nestjs/throttler';
import { CONFIG } from '#config';
import { MemoryCounter } from './counter.js';
import { FixedWindows } from './fixed-windows.js';
import { throttlerOptions } from './limit.guard.js';
import { RateLimiter } from './rate-limiter.js';
import { RedisCounter } from './redis-counter.js';
import { RedisLinks } from './redis-links.js';

@Global()
@Module({
  imports: [ThrottlerModule.forRootAsync({ inject: [CONFIG, FixedWindows], useFactory: throttlerOptions })],
  providers: [
    RateLimiter,
    RedisLinks,
    {
      provide: FixedWindows,
      inject: [RedisLinks],
      useFactory: async (links: RedisLinks) => {
        const redis = await links.shared();
        return new FixedWindows(redis ? new RedisCounter(redis) : new MemoryCounter());
      },
    },
  ],
  exports: [RateLimiter, RedisLinks, FixedWindows],
})
export class RateLimitModule {}

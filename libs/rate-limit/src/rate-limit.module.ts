import { Global, Module } from '@nestjs/common';
import { ThrottlerModule } from '@nestjs/throttler';
import { CONFIG, type Config } from '#config';
import { Readiness } from '#telemetry';
import { FixedWindows } from './fixed-windows.js';
import { throttlerOptions } from './limit.guard.js';
import { RateLimiter } from './rate-limiter.js';

@Global()
@Module({
  imports: [ThrottlerModule.forRootAsync({ inject: [CONFIG, FixedWindows], useFactory: throttlerOptions })],
  providers: [
    RateLimiter,
    {
      provide: FixedWindows,
      inject: [CONFIG, Readiness],
      useFactory: (config: Config, readiness: Readiness) => FixedWindows.create(config, readiness),
    },
  ],
  exports: [RateLimiter, FixedWindows],
})
export class RateLimitModule {}

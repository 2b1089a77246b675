import { applyDecorators, Injectable, SetMetadata, UseGuards, type ExecutionContext } from '@nestjs/common';
import { ThrottlerGuard, type ThrottlerLimitDetail, type ThrottlerModuleOptions } from '@nestjs/throttler';
import type { Request } from 'express';
import type { Config } from '../config/index.js';
import { originOf } from '../http/index.js';
import type { FixedWindows } from './fixed-windows.js';
import { RateLimitedError } from './rate-limited-error.js';
import { addressKey } from './rate-limiter.js';

const ROUTE_BUCKETS = ['authorize', 'internal'] as const;
const ROUTE_LIMIT = Symbol('route limit');

interface RouteLimit {
  bucket: (typeof ROUTE_BUCKETS)[number];
  keyOf: (request: Request) => string;
}

function limitOf(context: ExecutionContext): RouteLimit {
  return Reflect.getMetadata(ROUTE_LIMIT, context.getHandler()) as RouteLimit;
}

export function throttlerOptions(
  { security: { rateLimiting } }: Config,
  storage: FixedWindows,
): ThrottlerModuleOptions {
  return {
    storage,
    setHeaders: false,
    getTracker: (request, context) => limitOf(context).keyOf(request as Request),
    // All the routes of a bucket share one allowance.
    generateKey: (_context, tracker) => tracker,
    throttlers: ROUTE_BUCKETS.map((name) => ({
      name,
      limit: rateLimiting[name].permitLimit,
      ttl: rateLimiting[name].window * 1000,
      skipIf: (context) => !rateLimiting.enabled || limitOf(context).bucket !== name,
    })),
  };
}

@Injectable()
class LimitGuard extends ThrottlerGuard {
  protected override throwThrottlingException(
    context: ExecutionContext,
    detail: ThrottlerLimitDetail,
  ): Promise<void> {
    throw new RateLimitedError(
      limitOf(context).bucket,
      detail.timeToExpire,
      detail.totalHits === detail.limit + 1,
    );
  }
}

/** Counts a route's requests in a bucket, by address unless told otherwise. */
export function Limited(
  bucket: RouteLimit['bucket'],
  keyOf: RouteLimit['keyOf'] = (request) => addressKey(originOf(request)),
): MethodDecorator {
  return applyDecorators(SetMetadata(ROUTE_LIMIT, { bucket, keyOf }), UseGuards(LimitGuard));
}

import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';

const TIMEOUT_MS = 1000;

/**
 * A connection that fails fast and keeps trying to come back. It resolves after the first attempt either way:
 * Redis being down does not stop the server's start. Keys are prefixed by the issuer, so servers can share a Redis.
 */
export async function connectRedis(connectionString: string, issuer: string): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const url = new URL(connectionString);
  const tls = url.protocol === 'rediss:' || url.searchParams.get('ssl')?.toLowerCase() === 'true';
  // ioredis would take query parameters for its own options, over the ones below.
  url.search = '';
  const redis = new Redis(url.href, {
    ...(tls && { tls: {} }),
    keyPrefix: `authority:${createHash('sha256').update(issuer).digest('hex').slice(0, 8)}:`,
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    commandTimeout: TIMEOUT_MS,
    connectTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    retryStrategy: () => TIMEOUT_MS / 2,
  });
  // Each failed command reports for itself, and so does the readiness check.
  redis.on('error', () => undefined);
  await redis.connect().catch(() => undefined);
  return redis;
}

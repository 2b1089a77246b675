import { Inject, Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { Redis } from 'ioredis';
import { CONFIG, type Config } from '../config/index.js';
import { connectRedis, UnavailableError } from '../storage/index.js';
import { Readiness } from '../telemetry/index.js';

/** One connection to each configured Redis. Plain tokens are issued without it, so an outage only degrades `/ready`. */
@Injectable()
export class RedisLinks implements OnApplicationShutdown {
  private readonly links = new Map<string, Promise<Redis>>();

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly readiness: Readiness,
  ) {}

  /** The one that replicas share, if there is one. */
  async shared(): Promise<Redis | undefined> {
    const { connectionString } = this.config.redis;
    return connectionString ? this.to(connectionString, 'redis') : undefined;
  }

  /** @param name in `/ready` */
  to(connectionString: string, name: string): Promise<Redis> {
    const known = this.links.get(connectionString);
    if (known) return known;
    const link = connectRedis(connectionString, this.config.issuer);
    this.links.set(connectionString, link);
    const probe = async (): Promise<void> => {
      await (await link).ping().catch((error: unknown) => {
        throw new UnavailableError(
          'Redis is unavailable: proofs and assertions get 503, and each replica counts rate limits by itself',
          error,
        );
      });
    };
    this.readiness.register(name, probe, 'degraded');
    return link;
  }

  async onApplicationShutdown(): Promise<void> {
    for (const link of this.links.values()) (await link).disconnect();
  }
}

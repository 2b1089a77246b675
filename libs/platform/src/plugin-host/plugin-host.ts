import { availableParallelism } from 'node:os';
import { Inject, Injectable, type BeforeApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { z } from 'zod';
import type { Capability, PluginContext } from '#plugin-sdk';
import { CONFIG, type Config } from '../config/index.js';
import { text } from '../http/index.js';
import { HashingQueue, SecretBox, type Sealed } from '../secrets/index.js';
import { REVOCATION_REASONS, Store } from '../storage/index.js';
import { Logger, Metrics, Readiness } from '../telemetry/index.js';
import { loadPlugins, type LoadedPlugin } from './load-plugins.js';
import { pluginState } from './plugin-state.js';
import { RunningPlugin } from './running-plugin.js';
import { subjectIdOf } from './subject-id.js';
import { TokenRevoker } from './token-revoker.js';

const revocationCause = z.object({ reason: z.enum(REVOCATION_REASONS), description: text(1024).optional() });

/** Starts the configured plugins, and gives each its context. */
@Injectable()
export class PluginHost implements OnModuleInit, BeforeApplicationShutdown {
  private plugins: RunningPlugin[] = [];
  private starting?: Promise<void>;
  private readonly hashing: HashingQueue;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly box: SecretBox,
    private readonly revoker: TokenRevoker,
    private readonly logger: Logger,
    private readonly readiness: Readiness,
    metrics: Metrics,
  ) {
    const { concurrency, queueLimit } = config.security.hashing;
    // Hashes that share a core push each other out of its cache.
    this.hashing = new HashingQueue({
      concurrency: Math.min(concurrency, availableParallelism()),
      queueLimit,
    });
    metrics.gauge(
      'hashing_queue_length',
      'Passwords waiting in the queue to be hashed.',
      () => this.hashing.length,
      'sum',
    );
  }

  onModuleInit(): Promise<void> {
    return this.started();
  }

  /** For a module that calls plugins during its own start. */
  started(): Promise<void> {
    return (this.starting ??= this.startAll());
  }

  private async startAll(): Promise<void> {
    this.plugins = (await loadPlugins(this.config)).map(
      (loaded) => new RunningPlugin(loaded, this.contextFor(loaded)),
    );
    for (const plugin of this.plugins)
      this.readiness.register(`plugin:${plugin.name}`, () => plugin.checkReady());
    await Promise.all(this.plugins.map((plugin) => plugin.start()));
  }

  async beforeApplicationShutdown(): Promise<void> {
    await Promise.all(this.plugins.map((plugin) => plugin.close()));
  }

  all(): RunningPlugin[] {
    return this.plugins;
  }

  /** In the order of the configuration. */
  with(capability: Capability): RunningPlugin[] {
    return this.plugins.filter((plugin) => plugin.has(capability));
  }

  named(name: string): RunningPlugin | undefined {
    return this.plugins.find((plugin) => plugin.name === name);
  }

  private contextFor({ name, settings, timeout }: LoadedPlugin): PluginContext {
    const logger = this.logger.child({ plugin: name });
    return {
      name,
      settings,
      deadlineMs: Math.round(timeout * 800),
      logger: {
        debug: (message, fields) => logger.debug(message, fields),
        info: (message, fields) => logger.info(message, fields),
        warn: (message, fields) => logger.warn(message, fields),
        error: (message, fields) => logger.error(message, fields),
      },
      state: (collection) => pluginState(this.store, name, collection),
      seal: (secret, place) => this.box.seal(Buffer.from(secret), `plugin ${name} ${place}`),
      unseal: (sealed, place) => this.box.unseal(sealed as Sealed, `plugin ${name} ${place}`).toString(),
      digest: (value) => this.box.digest('plugin', name, value),
      queueHash: (work) => this.hashing.run(work),
      revokeTokens: async (userId, cause) => {
        const target = { category: 'subject', revocationId: subjectIdOf(this.box, name, userId) } as const;
        await this.revoker.endTokens(target, {
          ...revocationCause.parse(cause),
          actor: `plugin:${name}`,
        });
      },
    };
  }
}

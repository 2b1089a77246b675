import {
  CAPABILITY_METHODS,
  isPluginRefusal,
  type Capability,
  type PluginContext,
  type PluginInstance,
} from '#plugin-sdk';
import { ConfigError, messageOf } from '../config/index.js';
import { Problem } from '../http/index.js';
import { TimeoutError, UnavailableError, withTimeout } from '../storage/index.js';
import type { LoadedPlugin } from './load-plugins.js';

type Instance = PluginInstance<Capability>;

/** A replica that is not ready gets no calls that could show the plugin well again, so the mark must lapse. */
const STALLED_MARK_MS = 30_000;

/** Stands between the server and a plugin's code: every call is timed out, and every failure is given a meaning. */
export class RunningPlugin {
  readonly name: string;
  private instance?: Instance;
  private stalledUntil = 0;

  constructor(
    private readonly loaded: LoadedPlugin,
    private readonly context: PluginContext,
  ) {
    this.name = loaded.name;
  }

  /** What people know it by. */
  get label(): string {
    return this.instance?.label ?? this.name;
  }

  get capabilities(): Capability[] {
    return [...this.loaded.definition.capabilities];
  }

  has(capability: Capability): boolean {
    return this.loaded.definition.capabilities.includes(capability);
  }

  /** A plugin that fails stops the server's start. One that hangs is unavailable until it has started. */
  async start(): Promise<void> {
    const starting = this.create();
    try {
      await withTimeout(starting, this.loaded.timeout);
    } catch (error) {
      if (error instanceof UnavailableError) throw error;
      if (!(error instanceof TimeoutError))
        throw new ConfigError(`Cannot start plugin ${this.name}: ${messageOf(error)}`);
      this.context.logger.warn('The plugin is slow to start; the server is not ready until it has');
      starting.catch((late: unknown) =>
        this.context.logger.error('The plugin failed to start', { error: late }),
      );
    }
  }

  async call<T>(work: (instance: Instance) => Promise<T>): Promise<T> {
    try {
      const result = await this.ask(work);
      this.stalledUntil = 0;
      return result;
    } catch (error) {
      if (error instanceof TimeoutError) this.stalledUntil = Date.now() + STALLED_MARK_MS;
      throw this.translate(error);
    }
  }

  async checkReady(): Promise<void> {
    if (Date.now() < this.stalledUntil) throw new UnavailableError(`Plugin ${this.name} timed out`);
    await this.ask(async (instance) => this.has('health') && instance.checkHealth()).catch(
      (error: unknown) => {
        throw this.translate(error);
      },
    );
  }

  async close(): Promise<void> {
    if (!this.instance) return;
    await this.ask(async (instance) => instance.close?.()).catch((error: unknown) =>
      this.context.logger.warn('The plugin failed to close', { cause: messageOf(error) }),
    );
  }

  private async create(): Promise<void> {
    const { definition } = this.loaded;
    const instance = (await definition.create(this.context)) as Partial<Instance> | undefined;
    for (const capability of definition.capabilities) {
      const missing = CAPABILITY_METHODS[capability].find(
        (method) => typeof instance?.[method] !== 'function',
      );
      if (missing) throw new Error(`it declares ${capability}, but has no ${missing}()`);
    }
    this.instance = (instance ?? {}) as Instance;
  }

  private async ask<T>(work: (instance: Instance) => Promise<T>): Promise<T> {
    if (!this.instance) throw new UnavailableError(`Plugin ${this.name} has not started`);
    return withTimeout(work(this.instance), this.loaded.timeout);
  }

  private translate(error: unknown): Error {
    if (error instanceof UnavailableError) return error;
    if (isPluginRefusal(error))
      return Problem.ofField(error.field, error.message, error.kind === 'conflict' ? 409 : 400);
    return new UnavailableError(
      `Plugin ${this.name} ${error instanceof TimeoutError ? 'timed out' : 'failed'}`,
      error,
    );
  }
}

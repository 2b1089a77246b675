import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { messageOf, type Seconds } from '../config/index.js';
import { Logger } from '../telemetry/index.js';

interface Job {
  name: string;
  interval: Seconds;
  /** Every replica runs every job, so a job must be safe to run from several at once. */
  run: (stopping: AbortSignal) => Promise<unknown>;
}

/** Runs background work from start to shutdown. A job never overlaps itself, and a failed run is tried again. */
@Injectable()
export class Jobs implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly jobs: Job[] = [];
  private readonly stopping = new AbortController();
  private loops: Promise<void>[] = [];

  constructor(private readonly logger: Logger) {}

  every(interval: Seconds, name: string, run: Job['run']): void {
    this.jobs.push({ name, interval, run });
  }

  onApplicationBootstrap(): void {
    this.loops = this.jobs.map((job) => this.loop(job));
  }

  async onModuleDestroy(): Promise<void> {
    this.stopping.abort();
    await Promise.all(this.loops);
  }

  private async loop({ name, interval, run }: Job): Promise<void> {
    const { signal } = this.stopping;
    let lastFailure: string | undefined;
    while (!signal.aborted) {
      try {
        await run(signal);
        lastFailure = undefined;
      } catch (error) {
        if (messageOf(error) !== lastFailure)
          this.logger.warn('A background job failed', { job: name, cause: messageOf(error) });
        lastFailure = messageOf(error);
      }
      await sleep(interval * 1000, undefined, { signal }).catch(() => undefined);
    }
  }
}

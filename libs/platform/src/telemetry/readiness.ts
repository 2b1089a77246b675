import { Injectable } from '@nestjs/common';
import { messageOf } from '../config/index.js';
import { UnavailableError } from '../storage/index.js';
import { Logger } from './logger.js';

export interface CheckResult {
  /** `degraded` is reported, but leaves the server ready. */
  status: 'up' | 'degraded' | 'down';
  detail?: string;
}

export interface ReadinessReport {
  status: 'ready' | 'unavailable';
  checks: Record<string, CheckResult>;
}

interface Check {
  /** Rejects when the part does not work. */
  probe: () => Promise<void>;
  whenFailing: 'degraded' | 'down';
  failing: boolean;
}

/** Collects the checks behind `/ready`. */
@Injectable()
export class Readiness {
  private readonly checks = new Map<string, Check>();
  private running?: Promise<ReadinessReport>;

  constructor(private readonly logger: Logger) {}

  register(name: string, probe: Check['probe'], whenFailing: Check['whenFailing'] = 'down'): void {
    this.checks.set(name, { probe, whenFailing, failing: false });
  }

  /** The route is public, so simultaneous callers share one round of checks. */
  report(): Promise<ReadinessReport> {
    return (this.running ??= this.runAll().finally(() => (this.running = undefined)));
  }

  private async runAll(): Promise<ReadinessReport> {
    const results = await Promise.all(
      [...this.checks].map(async ([name, check]) => [name, await this.run(name, check)] as const),
    );
    const down = results.some(([, { status }]) => status === 'down');
    return { status: down ? 'unavailable' : 'ready', checks: Object.fromEntries(results) };
  }

  private async run(name: string, check: Check): Promise<CheckResult> {
    try {
      await check.probe();
      check.failing = false;
      return { status: 'up' };
    } catch (error) {
      if (!check.failing)
        this.logger.warn('A readiness check fails', { check: name, cause: messageOf(error) });
      check.failing = true;
      return {
        status: check.whenFailing,
        detail: error instanceof UnavailableError ? error.summary : 'See the log',
      };
    }
  }
}

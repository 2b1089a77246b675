import { Injectable } from '@nestjs/common';
import { Store } from '#storage';
import { Logger, Metrics } from '#telemetry';
import { Chain } from './chain.js';
import { toAuditEvent, type AuditEvent, type AuditEventName, type Happening } from './event.js';

/** Writes audit events to the store and to the log. */
@Injectable()
export class Audit {
  private readonly counted: ReturnType<Metrics['counter']>;

  private readonly listeners: ((event: AuditEventName) => void)[] = [];

  constructor(
    private readonly store: Store,
    private readonly logger: Logger,
    metrics: Metrics,
    chain: Chain,
  ) {
    store.linkEventsWith(chain);
    this.counted = metrics.counter('audit_events_total', 'Audit events.', ['event', 'outcome']);
  }

  onEvent(listener: (event: AuditEventName) => void): void {
    this.listeners.push(listener);
  }

  /** For what must not go ahead unrecorded: rejects, and logs nothing, unless the event is stored. */
  async require(happening: Happening): Promise<void> {
    const event = toAuditEvent(happening, new Date());
    await this.append(event);
    this.write(happening, event);
  }

  /** For what has already happened. If the store fails, the log has the event with `stored: false`. */
  async record(happening: Happening): Promise<void> {
    const event = toAuditEvent(happening, new Date());
    await this.append(event).catch(() => (event.stored = false));
    this.write(happening, event);
  }

  /** For refusals that must cost the store nothing: it is down, or the caller is flooding. */
  logOnly(happening: Happening): void {
    this.write(happening, { ...toAuditEvent(happening, new Date()), stored: false });
  }

  private append(event: AuditEvent): Promise<void> {
    return this.store.audit.append({ eventId: event.eventId, event: JSON.stringify(event) });
  }

  private write({ event: name, outcome }: Happening, event: AuditEvent): void {
    this.counted.inc({ event: name, outcome });
    this.logger.audit(name, event);
    for (const listener of this.listeners) listener(name);
  }
}

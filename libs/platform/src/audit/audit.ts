import { Injectable } from '@nestjs/common';
import { Store } from '../storage/index.js';
import { Logger, Metrics } from '../telemetry/index.js';
import { clientsAmong, doubtfulIds } from './accepted-ids.js';
import { Chain } from './chain.js';
import { toAuditEvent, type AuditEvent } from './event.js';
import type { AuditEventName, Happening } from './happening.js';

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
    this.counted = metrics.counter(
      'audit_events_total',
      'Audit events written to the log, whether or not they were stored.',
      ['event', 'outcome'],
    );
  }

  onEvent(listener: (event: AuditEventName) => void): void {
    this.listeners.push(listener);
  }

  /** For what must not go ahead unrecorded: rejects, and logs nothing, unless the event is stored. */
  async require(happening: Happening): Promise<void> {
    const event = await this.withEvent(happening, (made) => this.append(made));
    this.write(happening, event);
  }

  /** For what has already happened. If the store fails, the log has the event with `stored: false`. */
  async record(happening: Happening): Promise<void> {
    const event = await this.withEvent(happening, (made) =>
      this.append(made).catch(() => (made.stored = false)),
    );
    this.write(happening, event);
  }

  /** For refusals that must cost the store nothing: it is down, or the caller is flooding. */
  async logOnly(happening: Happening): Promise<void> {
    this.write(happening, await this.withEvent(happening, (made) => (made.stored = false)));
  }

  /** Nothing is awaited between making an event and handing it on, so that events are chained in the order of their ids. */
  private async withEvent(happening: Happening, handle: (event: AuditEvent) => unknown): Promise<AuditEvent> {
    const doubtful = doubtfulIds(happening);
    const confirmed = doubtful.length > 0 ? await clientsAmong(this.store, doubtful) : [];
    const event = toAuditEvent(happening, new Date(), confirmed);
    await handle(event);
    return event;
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

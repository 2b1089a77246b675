import { createHash, randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { timeOfId, type AuditRecord, type Linker } from '../storage/index.js';

/** An event's place in its chain. Times are in milliseconds since the epoch. */
export interface Link {
  id: string;
  seq: number;
  /** The hash of the event before, and that event's time. The first has neither. */
  prev?: string;
  prevAt?: number;
}

/** The last event of a chain that is known to be stored. */
export interface Head {
  id: string;
  seq: number;
  hash: string;
  at: number;
}

export function hashOf(line: string): string {
  return createHash('sha256').update(line).digest('base64url');
}

/** Hash-chains this process's events. After a failed commit it cannot know what was stored, so it begins a new chain. */
@Injectable()
export class Chain implements Linker {
  /** By chain, those that no checkpoint has sealed yet. */
  readonly unsealed = new Map<string, Head>();
  private last?: Head;
  private hasNews = false;

  link(events: AuditRecord[]): void {
    for (const record of events) {
      // A checkpoint is signed, and stands outside the chain.
      if (record.event.startsWith('{"checkpoint"')) continue;
      const { id = randomBytes(9).toString('base64url'), seq = 0, hash: prev, at: prevAt } = this.last ?? {};
      const link: Link = { id, seq: seq + 1, prev, prevAt };
      record.event = `${record.event.slice(0, -1)},"chain":${JSON.stringify(link)}}`;
      this.last = { id, seq: link.seq, hash: hashOf(record.event), at: timeOfId(record.eventId) };
      this.hasNews = true;
    }
  }

  settle(committed: boolean): void {
    if (!committed) this.last = undefined;
    else if (this.last && this.hasNews) this.unsealed.set(this.last.id, this.last);
    this.hasNews = false;
  }
}

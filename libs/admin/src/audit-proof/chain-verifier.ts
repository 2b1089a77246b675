import { hashOf, timeOfId, type Head, type Link } from '#platform';

/** Replicas that start together on an empty store may each write before there is a ledger. */
const START_MARGIN_MS = 30_000;
const MAX_LINES_NAMED = 20;

/** An unbroken stretch of one chain. */
interface Run {
  seq: number;
  hash: string;
  length: number;
  /** The line of its last event, and that event's time. */
  number: number;
  at: number;
}

/** Follows each chain up to its signed head. Only the unbroken run that ends there counts as sealed. */
export class ChainVerifier {
  sealed = 0;
  unsealed = 0;
  readonly unsealedLines: number[] = [];
  private readonly runs = new Map<string, Run>();

  constructor(
    private readonly heads: Map<string, Head>,
    private readonly span: { from: number; startedAt: number },
  ) {}

  add(
    { id, seq, prev, prevAt = 0 }: Link,
    { text, number, eventId }: { text: string; number: number; eventId: string },
  ): void {
    const [head, before, at] = [this.heads.get(id), this.runs.get(id), timeOfId(eventId)];
    const where = `The event ${eventId} in line ${number}`;
    if (!head || seq > head.seq) {
      if (!(at >= this.span.startedAt - START_MARGIN_MS))
        throw new Error(`${where} is older than the ledger of sealed events, which has been replaced`);
      this.leaveUnsealed(1, number);
      return;
    }
    if (!(seq > (before?.seq ?? 0))) throw new Error(`${where} is repeated or out of order`);
    const follows = seq === (before?.seq ?? 0) + 1;
    if (follows && prev !== before?.hash)
      throw new Error(`${where} does not match the event before it: one of the two has been changed`);
    if (!follows && prevAt >= this.span.from)
      throw new Error(`${where} lacks the event before it, which has been removed or moved`);
    if (!follows && before) this.abandon(before);
    const run = { seq, hash: hashOf(text), length: follows ? (before?.length ?? 0) + 1 : 1, number, at };
    if (seq === head.seq && run.hash !== head.hash) throw new Error(`${where} has been changed`);
    this.runs.set(id, run);
  }

  finish(): void {
    for (const { id, seq, at } of this.heads.values()) {
      const run = this.runs.get(id);
      if (run?.seq === seq) this.sealed += run.length;
      else if (at >= this.span.from)
        throw new Error(`The chain ${id} lacks its last events, up to number ${seq}`);
      else if (run) this.abandon(run);
    }
  }

  /** Pruning that overtakes an export leaves such a run, but only before the export's start. */
  private abandon({ at, length, number }: Run): void {
    if (!(at < this.span.from)) throw new Error(`The event in line ${number} has been slipped in`);
    this.leaveUnsealed(length, number);
  }

  private leaveUnsealed(count: number, number: number): void {
    this.unsealed += count;
    if (this.unsealedLines.length < MAX_LINES_NAMED) this.unsealedLines.push(number);
  }
}

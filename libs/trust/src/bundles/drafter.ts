import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import {
  allPages,
  BUNDLE_BUDGET_BYTES,
  CONFIG,
  EXPIRED_ENTRY_MARGIN_SECONDS,
  LIMITS,
  Store,
  type Config,
  type RevocationEntry,
} from '#platform';
import { UnknownIds } from '../revocation/index.js';
import { Draft, dropNotes } from './draft.js';
import { FoldStore } from './fold-store.js';
import { bytesOf, LONG_NOTE_BYTES, toLine, type Line } from './line.js';
import { LostTokens } from './lost-tokens.js';
import { Shares } from './shares.js';
import { StoredBackground } from './stored-background.js';
import { Surplus } from './surplus.js';
import { isRecent, WARNING_LEVEL, type Share, type Usage } from './usage.js';

export interface Drafted {
  draft: Draft;
  usage: Usage;
  surplus: Surplus;
}

const PAGE_SIZE = 2000;
const MAX_LISTED = 20;

/** Works out what the next bundle holds. It only reads. */
@Injectable()
export class Drafter {
  private background?: StoredBackground;
  private running?: { mark: string; drafted: Promise<Drafted> };

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly store: Store,
    private readonly folds: FoldStore,
    private readonly unknownIds: UnknownIds,
  ) {}

  /** @param mark the change mark as the caller has just read it. A draft that is under way from the same mark will do. */
  draft(mark: string): Promise<Drafted> {
    if (this.running?.mark === mark) return this.running.drafted;
    const drafted: Promise<Drafted> = this.make().finally(() => {
      if (this.running?.drafted === drafted) this.running = undefined;
    });
    this.running = { mark, drafted };
    return drafted;
  }

  private async make(): Promise<Drafted> {
    const { shares: limits } = this.config.revocation;
    const now = new Date();
    const surplus = new Surplus(this.config, now);
    const lines = await this.readLines(now, surplus);
    const overLostTokens = await new LostTokens(this.store).deniedBy(lines, limits.unknownBytes);
    // After the entries: one that was deleted meanwhile had its fold stored first.
    const folds = await this.folds.all();
    const draft = new Draft(lines, folds);
    await draft.leaveOutNeedless();

    this.background = new StoredBackground(
      this.store,
      await this.unknownIds.targetIds(),
      overLostTokens,
      now,
      this.background,
    );
    const shares = new Shares(draft, limits, this.background, now);
    await shares.enforce();
    await yieldToRequests();
    surplus.addUnpublished(lines, draft);

    const unknown = await this.unknownIds.spentBytes();
    const nearlyFull: Share[] = shares.nearlyFull;
    if (unknown >= limits.unknownBytes * WARNING_LEVEL)
      nearlyFull.push({ of: 'unknown ids', bytes: unknown, limitBytes: limits.unknownBytes });
    const recent = [...draft.folds.values()].filter((fold) => isRecent(fold, now));
    const usage = {
      measuredAt: now.toISOString(),
      bytes: bytesOf(draft.lines),
      limitBytes: LIMITS.bundleBytes,
      nearlyFull: nearlyFull
        .sort((a, b) => b.bytes / b.limitBytes - a.bytes / a.limitBytes)
        .slice(0, MAX_LISTED),
      fullTenants: shares.fullTenants,
      foldCount: recent.length,
      folds: recent.sort((a, b) => b.revokedAt.localeCompare(a.revokedAt)).slice(0, MAX_LISTED),
    };
    return { draft, usage, surplus };
  }

  /** Tokens come first: a token's entry that is deleted meanwhile was needless for a wider one, which is then there. */
  private async *pages(): AsyncGenerator<RevocationEntry[]> {
    for (const category of ['token', 'subject', 'client', 'key'] as const)
      yield* allPages((request) => this.store.revocations.page(request, category), PAGE_SIZE);
  }

  private async readLines(now: Date, surplus: Surplus): Promise<Line[]> {
    const cutoff = now.getTime() - EXPIRED_ENTRY_MARGIN_SECONDS * 1000;
    const lines: Line[] = [];
    let heldNoteBytes = 0;
    for await (const page of this.pages()) {
      for (const entry of page) {
        const line = toLine(entry);
        if (entry.expiresAt && entry.expiresAt.getTime() <= cutoff) {
          surplus.addEntry(line);
          continue;
        }
        lines.push(line);
        // More notes than that could not be published, and would only fill the memory.
        if (line.noteBytes > LONG_NOTE_BYTES && (heldNoteBytes += line.noteBytes) > BUNDLE_BUDGET_BYTES)
          dropNotes(line);
      }
      await yieldToRequests();
    }
    return lines;
  }
}

export interface Count {
  hits: number;
  /** Until the window ends. */
  remainingMs: number;
}

/** Counts in fixed windows. A key's window opens with its first hit. */
export interface Counter {
  /** @param amount how many hits it counts as: 1 unless given */
  hit(bucket: string, key: string, windowMs: number, amount?: number): Count | Promise<Count>;
  peek(bucket: string, key: string): Count | Promise<Count>;
}

const MAX_KEYS_PER_BUCKET = 100_000;

interface Window {
  hits: number;
  endsAt: number;
}

export class MemoryCounter implements Counter {
  private readonly buckets = new Map<string, Map<string, Window>>();

  constructor(private readonly nowMs: () => number = () => performance.now()) {}

  hit(bucket: string, key: string, windowMs: number, amount = 1): Count {
    const now = this.nowMs();
    let windows = this.buckets.get(bucket);
    if (!windows) this.buckets.set(bucket, (windows = new Map<string, Window>()));
    let window = windows.get(key);
    if (!window || window.endsAt <= now) {
      dropOldest(windows, now);
      windows.set(key, (window = { hits: 0, endsAt: now + windowMs }));
    }
    return { hits: (window.hits += amount), remainingMs: window.endsAt - now };
  }

  peek(bucket: string, key: string): Count {
    const window = this.buckets.get(bucket)?.get(key);
    const remainingMs = (window?.endsAt ?? 0) - this.nowMs();
    return window && remainingMs > 0 ? { hits: window.hits, remainingMs } : { hits: 0, remainingMs: 0 };
  }
}

/** A bucket's windows are all one length, so the map holds them in the order in which they end. */
function dropOldest(windows: Map<string, Window>, now: number): void {
  for (const [key, { endsAt }] of windows) {
    if (endsAt > now && windows.size < MAX_KEYS_PER_BUCKET) return;
    windows.delete(key);
  }
}

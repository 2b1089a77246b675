import { setImmediate as yieldToRequests } from 'node:timers/promises';

export interface PageRequest {
  limit: number;
  /** The `next` of the page before. */
  after?: string;
}

export interface Page<T> {
  items: T[];
  /** Absent on the last page. */
  next?: string;
}

/** Makes a page from a query that asked for one row more than the limit. */
export function toPage<T>(rows: T[], { limit }: PageRequest, idOf: (row: T) => string): Page<T> {
  const items = rows.slice(0, limit);
  const last = items.at(-1);
  return rows.length > limit && last ? { items, next: idOf(last) } : { items };
}

/** Yields page after page until the list ends. */
export async function* allPages<T>(
  fetch: (request: PageRequest) => Promise<Page<T>>,
  limit: number,
): AsyncGenerator<T[]> {
  let after: string | undefined;
  do {
    const page: Page<T> = await fetch({ limit, after });
    yield page.items;
    after = page.next;
  } while (after !== undefined);
}

const SCAN_PAGE_SIZE = 1000;
const MAX_SCANNED_PAGES = 50;

/**
 * A page of the items that pass a test which the store has no index for. The work is bounded, so a page may be short,
 * or empty, and still have a next.
 */
export async function filterPage<T>(
  fetch: (request: PageRequest) => Promise<Page<T>>,
  { limit, after }: PageRequest,
  passes: ((item: T) => boolean) | undefined,
): Promise<Page<T>> {
  if (!passes) return fetch({ limit, after });
  const items: T[] = [];
  for (let pages = 0, from = after; ; pages++) {
    let page = await fetch({ limit: pages === 0 ? limit : SCAN_PAGE_SIZE, after: from });
    const beyond = page.items.filter(passes)[limit - items.length];
    // Only the source knows the cursor that leads to an item, so it is asked for just the items before that one.
    if (beyond) page = await fetch({ limit: page.items.indexOf(beyond), after: from });
    items.push(...page.items.filter(passes));
    if (items.length >= limit || page.next === undefined || pages >= MAX_SCANNED_PAGES)
      return { items, next: page.next };
    from = page.next;
    await yieldToRequests();
  }
}

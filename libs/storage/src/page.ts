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

import type { ComponentChildren, VNode } from 'preact';
import { mentions, useSite, type List } from '#platform';
import { Empty, Link } from './parts.js';
import { PAGE_SIZE, withQuery, type Visit } from './visit.js';

/** By heading. */
type Columns<T> = Record<string, (item: T) => ComponentChildren>;

function pathOf({ response }: Visit): string {
  return response.req.path.slice('/console'.length);
}

function filtersOf(visit: Visit): Record<string, string> {
  const names = Object.keys(visit.response.req.query).filter(
    (name) => name !== 'cursor' && name !== 'done' && visit.query(name),
  );
  return Object.fromEntries(names.map((name) => [name, visit.query(name)]));
}

export function Table<T>({ items, columns }: { items: T[]; columns: Columns<T> }): VNode {
  return (
    <table>
      <thead>
        <tr>
          {Object.keys(columns).map((name) => (
            <th class={name === 'Actions' ? 'unseen' : undefined}>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {items.map((item) => (
          <tr>
            {Object.entries(columns).map(([name, cell]) => (
              <td data-label={name}>{cell(item)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

interface PagedProps {
  visit: Visit;
  list: List<unknown>;
  /** What to say while there is nothing: a title, and what to do about it. */
  empty: [string, string];
  /** A parameter that picks a tab, and is no filter. */
  tab?: string;
  children: ComponentChildren;
}

export function Paged({ visit, list: { items, nextCursor }, empty, tab, children }: PagedProps): VNode {
  const [path, filters, isLater] = [pathOf(visit), filtersOf(visit), Boolean(visit.query('cursor'))];
  const [title, advice] = nextCursor
    ? ['Nothing so far', 'The search stopped early to stay quick. Go on to the next page.']
    : isLater || Object.keys(filters).some((name) => name !== tab)
      ? ['Nothing matches', 'Try fewer or other filters.']
      : empty;
  return (
    <>
      {items.length > 0 ? children : <Empty title={title}>{advice}</Empty>}
      {(isLater || nextCursor) && (
        <nav class="pager" aria-label="Pages">
          {isLater && (
            <Link class="button small" to={withQuery(path, filters)}>
              First page
            </Link>
          )}
          {nextCursor && (
            <Link class="button small" to={withQuery(path, { ...filters, cursor: nextCursor })}>
              Next page
            </Link>
          )}
        </nav>
      )}
    </>
  );
}

export function Listing<T>({
  columns,
  ...paged
}: Omit<PagedProps, 'children'> & { list: List<T>; columns: Columns<T> }): VNode {
  return (
    <Paged {...paged}>
      <Table items={paged.list.items} columns={columns} />
    </Paged>
  );
}

export function Filters({
  visit,
  submit = 'Search',
  children,
}: {
  visit: Visit;
  submit?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <form class="filters" role="search" action={`${useSite().base}/console${pathOf(visit)}`}>
      {children}
      <button>{submit}</button>
    </form>
  );
}

export function Filter({
  visit,
  label,
  name = 'search',
  hint,
}: {
  visit: Visit;
  label: string;
  name?: string;
  hint?: string;
}): VNode {
  return (
    <label class="field">
      <span>{label}</span>
      <input
        type="search"
        name={name}
        value={visit.query(name)}
        placeholder={hint}
        autocapitalize="none"
        spellcheck={false}
      />
    </label>
  );
}

/** Searches and pages a list that the admin API gives whole. */
export function pageOf<T extends object>(visit: Visit, { items }: List<T>): List<T> {
  const [wanted, start] = [visit.query('search'), Number(visit.query('cursor')) || 0];
  const found = items.filter((item) => mentions(item, wanted));
  return {
    items: found.slice(start, start + PAGE_SIZE),
    nextCursor: found.length > start + PAGE_SIZE ? String(start + PAGE_SIZE) : null,
  };
}

import { isSection, printable, printableLines } from '#platform/config';

export type Item = Record<string, unknown>;

export interface OutputOptions {
  json?: boolean;
}

function cell(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (Array.isArray(value)) return value.map(cell).join(value.some(isSection) ? '; ' : ' ');
  if (isSection(value))
    return Object.entries(value)
      .map(([name, member]) => `${printable(name)}=${cell(member)}`)
      .join(' ');
  return printable(typeof value === 'string' ? value : JSON.stringify(value));
}

function printRows(rows: string[][]): void {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0),
  );
  for (const row of rows)
    console.log(
      row
        .map((text, column) => text.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}

export function printJson(value: unknown): void {
  console.log(printableLines(JSON.stringify(value, undefined, 2)));
}

export function printItem(item: Item, { json }: OutputOptions): void {
  if (json) {
    printJson(item);
    return;
  }
  const { withheld = [], ...fields } = item as Item & { withheld?: string[] };
  printRows(
    Object.entries(fields)
      .filter(([name]) => !withheld.includes(name))
      .map(([name, value]) => [printable(name), cell(value)])
      .filter(([, text]) => text),
  );
  if (withheld.length > 0)
    note('Done. The other fields are not shown, since the credential may not read them.');
}

export function printTable(items: Item[], columns: string[]): void {
  if (items.length === 0) note('Nothing to list.');
  else printRows([columns, ...items.map((item) => columns.map((column) => cell(item[column])))]);
}

/** A remark for the person at the terminal. It stays out of standard output, which scripts read. */
export function note(text: string): void {
  console.error(printableLines(text));
}

/** Passes a stream on, and on a terminal shows how much of it has gone by. */
export function showProgress(verb: string): (source: AsyncIterable<Buffer>) => AsyncGenerator<Buffer> {
  return async function* (source) {
    let bytes = 0;
    try {
      for await (const chunk of source) {
        if (process.stderr.isTTY)
          process.stderr.write(`\r${verb} ${((bytes += chunk.length) / 1e6).toFixed(1)} MB…`);
        yield chunk;
      }
    } finally {
      if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    }
  };
}

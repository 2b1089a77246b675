import { createHash } from 'node:crypto';
import { allPages, DataKey, SecretBox, tablesOf, type Store } from '#platform';
import { FORMAT, macOf, VERSION, type Header, type Summary, type Trailer } from './format.js';

/** Small, since a row may be a megabyte of a bundle. */
const PAGE_SIZE = 200;

/** The text of a backup, not yet compressed. The store can only be read afterwards. */
export async function* backupLines(
  store: Store,
  dataKey: DataKey,
  issuer: string,
  onDone: (summary: Summary) => void,
): AsyncGenerator<string> {
  await store.freeze();
  const [hash, createdAt, counts] = [createHash('sha256'), new Date().toISOString(), {} as Summary['rows']];
  const line = (value: object): string => {
    const text = `${JSON.stringify(value)}\n`;
    hash.update(text);
    return text;
  };
  yield line({
    format: FORMAT,
    version: VERSION,
    issuer,
    createdAt,
    dataKey: await DataKey.wrapsIn(store),
  } satisfies Header);
  for (const [name, table] of tablesOf(store)) {
    for await (const rows of allPages((request) => table.page(request), PAGE_SIZE)) {
      if (rows.length === 0) continue;
      counts[name] = (counts[name] ?? 0) + rows.length;
      yield line({ table: name, rows });
    }
  }
  const sha256 = hash.digest('hex');
  yield `${JSON.stringify({ sha256, mac: macOf(new SecretBox(dataKey.bytes), sha256) } satisfies Trailer)}\n`;
  onDone({ issuer, createdAt, rows: counts, sha256 });
}

import {
  DataKey,
  openStore,
  RESTORING,
  sameDigest,
  SecretBox,
  tablesOf,
  type Config,
  type Store,
} from '#platform';
import { EditionStore, LostTokens } from '#trust';
import { Ledger } from '../audit-proof/index.js';
import { macOf, withDates, type Summary } from './format.js';
import { readBackup } from './read.js';

/** A store that holds a part of this very backup will do too. */
async function claimEmpty(store: Store, sha256: string): Promise<void> {
  const meta = store.collection<string>('meta');
  if ((await meta.get(RESTORING))?.value === sha256) return;
  const notEmpty = new Error(
    'The store is not empty, so nothing was restored. Give storage.connectionString a new one, on which no server has started',
  );
  for (const table of tablesOf(store).values())
    if ((await table.page({ limit: 1 })).items.length > 0) throw notEmpty;
  if (!(await meta.insert(RESTORING, sha256))) throw notEmpty;
}

/** @param open gives the file's bytes, once to check all of it and once to write it */
export async function restore(
  config: Config,
  open: (verb: string) => AsyncIterable<Buffer>,
  actor: string,
): Promise<Summary> {
  const checked = new Set<string>();
  const { box, ...summary } = await readBackup(config, open('Checked'), (_rows, digest) =>
    checked.add(digest),
  );
  const store = await openStore(config.storage.connectionString);
  try {
    const tables = tablesOf(store);
    const foreign = Object.keys(summary.rows).find((name) => !tables.has(name));
    if (foreign)
      throw new Error(`The backup has the table ${foreign}, which this release lacks. Run a newer release`);
    await claimEmpty(store, summary.sha256);
    const changed = new Error('The file changed while it was being restored. Run it again');
    const { sha256 } = await readBackup(config, open('Restored'), async ({ table, rows }, digest) => {
      // A row that was written would outlast a failure, since the next attempt goes on from there.
      if (!checked.has(digest)) throw changed;
      await tables.get(table)?.insert(rows.map(withDates));
    });
    if (sha256 !== summary.sha256) throw changed;
    const kept = new SecretBox(DataKey.unwrap(config, await DataKey.wrapsIn(store)));
    if (!sameDigest(macOf(kept, sha256), macOf(box, sha256)))
      throw new Error(
        'A server started on this store during the restore. Stop it, and begin again with a new store',
      );
    await new EditionStore(store).endLineage();
    await new LostTokens(store).note(new Date(summary.createdAt), config);
    await new Ledger(box, store).recordAlone({
      event: 'host.command',
      outcome: 'success',
      actor,
      details: { command: 'restore', createdAt: summary.createdAt, sha256 },
    });
    await store.collection('meta').delete(RESTORING);
    return summary;
  } finally {
    await store.close();
  }
}

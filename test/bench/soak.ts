import { startAuthority } from './contenders.ts';
import { load } from './load.ts';
import { printTable, whole } from './report.ts';

const MINUTES = 10;
const MIX = ['Client credentials', 'DPoP', 'Refresh', 'Introspection'];

/** The servers run side by side, and are never left idle. */
export async function soak(stores) {
  const servers = [];
  for (const [name, store] of Object.entries(stores)) servers.push(await startAuthority(name, store()));
  const rows = await Promise.all(
    servers.map(async (server) => {
      const row = { Store: server.name };
      for (let minute = 1; minute <= MINUTES; minute++) {
        const sizes = [];
        for (const workload of MIX) sizes.push((await load(server, workload, 60 / MIX.length)).loadedMb);
        row[`${minute} min`] = whole(Math.max(...sizes));
      }
      await server.stop();
      return row;
    }),
  );
  printTable('Resident megabytes under a mixed load', rows);
}

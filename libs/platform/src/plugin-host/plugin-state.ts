import type { StateCollection, StateEntry } from '#plugin-sdk';
import type { Store } from '../storage/index.js';

/** One plugin's collection, as a range of ids in the collection that all plugins share. */
export function pluginState<T>(store: Store, plugin: string, name: string): StateCollection<T> {
  if (!/^[\w-]+$/.test(name)) throw new Error('A state collection is named with letters, digits, - and _');
  const shared = store.collection<T>('plugin_state');
  const base = `${plugin}/${name}/`;
  const own = (entry: StateEntry<T>): StateEntry<T> => ({ ...entry, id: entry.id.slice(base.length) });
  return {
    async get(id) {
      const entry = await shared.get(base + id);
      return entry && own(entry);
    },
    insert: (id, value, expiresAt) => shared.insert(base + id, value, expiresAt),
    replace: (id, version, value, expiresAt) => shared.replace(base + id, version, value, expiresAt),
    delete: (id, version) => shared.delete(base + id, version),
    async page({ limit, after }, prefix = '') {
      const { items, next } = await shared.page(
        { limit, after: after === undefined ? undefined : base + after },
        base + prefix,
      );
      return { items: items.map(own), next: next?.slice(base.length) };
    },
  };
}

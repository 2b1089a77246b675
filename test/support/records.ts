import { withDatabase } from './stores.ts';

/** Rewrites a stored record behind the server's back, or deletes it if `change` answers nothing. */
export function changeRecord(connectionString, kind, id, change) {
  const table = `authority_${kind}`;
  const changed = ({ value }) => JSON.stringify(change(JSON.parse(value)));
  return withDatabase(connectionString, {
    sqlite(database) {
      const value = changed(database.prepare(`SELECT value FROM ${table} WHERE id = ?`).get(id));
      if (value) database.prepare(`UPDATE ${table} SET value = ? WHERE id = ?`).run(value, id);
      else database.prepare(`DELETE FROM ${table} WHERE id = ?`).run(id);
    },
    async mongodb(database) {
      const records = database.collection(table);
      const value = changed(await records.findOne({ _id: id }));
      await (value ? records.updateOne({ _id: id }, { $set: { value } }) : records.deleteOne({ _id: id }));
    },
  });
}

import { withDatabase } from '../../support/stores.ts';

/** What the checker needs of the store, read past our own drivers. */
export function readRows(connectionString) {
  return withDatabase(connectionString, {
    async mongodb(database) {
      const all = (name) => database.collection(`authority_${name}`).find().toArray();
      const record = async (name, _id) =>
        JSON.parse((await database.collection(`authority_${name}`).findOne({ _id }))?.value ?? '{}');
      return {
        tokens: await all('tokens'),
        revocations: await all('revocations'),
        events: (await all('audit')).map(({ event }) => JSON.parse(event)),
        ring: await record('keys', 'ring'),
        edition: await record('meta', 'bundle'),
      };
    },
  });
}

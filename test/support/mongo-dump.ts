import { mongo } from 'mongoose';
import { withDatabase } from './stores.ts';

const { EJSON } = mongo.BSON;

/** Every collection with its indexes and documents, as canonical Extended JSON, which keeps each BSON type. */
export function dumpMongo(connectionString) {
  return withDatabase(connectionString, {
    async mongodb(database) {
      const dump = {};
      for (const { name } of await database.listCollections().toArray()) {
        const collection = database.collection(name);
        const documents = await collection.find({}, { promoteValues: false }).toArray();
        dump[name] = {
          indexes: await collection.indexes(),
          documents: EJSON.serialize(documents, { relaxed: false }),
        };
      }
      return JSON.stringify(dump);
    },
  });
}

/** Fills an empty database from {@link dumpMongo}'s text, with none of the product's code. */
export function loadMongo(connectionString, text) {
  return withDatabase(connectionString, {
    async mongodb(database) {
      for (const [name, { indexes, documents }] of Object.entries(JSON.parse(text))) {
        const collection = await database.createCollection(name);
        const own = indexes.filter((index) => index.name !== '_id_');
        if (own.length > 0) await collection.createIndexes(own);
        await collection.insertMany(EJSON.deserialize(documents, { relaxed: false }));
      }
    },
  });
}

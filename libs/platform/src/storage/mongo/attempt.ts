import { mongo, type Model } from 'mongoose';
import { ConfigError } from '../../config/index.js';
import { StoreUnavailableError } from '../errors.js';
import { withTimeout } from '../timeout.js';

const DUPLICATE_KEY = 11_000;

/** Longer than the driver takes to give up by itself: it may wait 3 s at each of three stages, and then retry once. */
const DEADLINE_SECONDS = 20;

/**
 * Runs a query, and reports any failure as an outage. The driver's own timeouts do not cover its wait to write to a
 * socket, which never ends once that socket is closed. Without a deadline, every later commit would queue behind it.
 */
export function attempt<T>(work: () => PromiseLike<T>): Promise<T> {
  return attemptWithoutDeadline(() => withTimeout(Promise.resolve(work()), DEADLINE_SECONDS));
}

/** For opening the store, since a migration takes as long as it takes. */
export async function attemptWithoutDeadline<T>(work: () => PromiseLike<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof ConfigError ? error : new StoreUnavailableError(error);
  }
}

export function isDuplicateKey(error: unknown): boolean {
  return error instanceof mongo.MongoServerError && error.code === DUPLICATE_KEY;
}

/** Inserts the documents whose `_id` is free, and answers the positions of the others. */
export function insertAbsent<T extends { _id: string }>(model: Model<T>, documents: T[]): Promise<number[]> {
  return attempt(async () => {
    if (documents.length === 0) return [];
    try {
      await collectionOf(model).insertMany(documents, { ordered: false });
      return [];
    } catch (error) {
      if (!(error instanceof mongo.MongoBulkWriteError) || error.result.getWriteConcernError()) throw error;
      const duplicates = [error.writeErrors].flat().filter(({ code }) => code === DUPLICATE_KEY);
      if (duplicates.length === 0 || error.insertedCount + duplicates.length !== documents.length)
        throw error;
      return duplicates.map(({ index }) => index);
    }
  });
}

/** The documents are typed and flat, so the hot paths skip mongoose's casting. */
export function collectionOf<T extends { _id: string }>(model: Model<T>): mongo.Collection<{ _id: string }> {
  return model.collection as unknown as mongo.Collection<{ _id: string }>;
}

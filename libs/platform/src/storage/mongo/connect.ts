import { Mongoose, type Connection, type ConnectOptions } from 'mongoose';
import { migrate } from './migrations.js';

const TIMEOUT_MS = 3000;

/** These override the connection string: what the server promises rests on them. */
const OPTIONS: ConnectOptions = {
  readConcern: { level: 'majority' },
  readPreference: 'primary',
  ignoreUndefined: true,
  // An outage must become a 503 within seconds, not a queue of waiting requests.
  bufferCommands: false,
  socketTimeoutMS: TIMEOUT_MS,
  connectTimeoutMS: TIMEOUT_MS,
  waitQueueTimeoutMS: TIMEOUT_MS,
  serverSelectionTimeoutMS: TIMEOUT_MS,
  heartbeatFrequencyMS: 2000,
};

const NAMES_A_DATABASE = /^[^/]+\/\/[^/]+\/[^?]/;

/** The driver would let some of these outweigh the options that it is given. */
const CONCERN = /^(w|j|journal|fsync|wtimeout(ms)?|readconcernlevel)=/i;

function withoutConcerns(connectionString: string): string {
  return connectionString.replace(/\?(.*)$/s, (_, query: string) => {
    const kept = query.split('&').filter((option) => !CONCERN.test(option));
    return kept.length > 0 ? `?${kept.join('&')}` : '';
  });
}

function connect(connectionString: string, overrides: ConnectOptions): Promise<Connection> {
  const database = NAMES_A_DATABASE.test(connectionString) ? {} : { dbName: 'authority' };
  return new Mongoose()
    .createConnection(withoutConcerns(connectionString), { ...OPTIONS, ...database, ...overrides })
    .asPromise();
}

/**
 * From 8.0 on, MongoDB leaves it to replication to wait for the journal of a `majority` write. A standalone server has no
 * replication, so it answers early, and a crash loses the write. For `w: 1` it waits itself.
 */
async function acknowledgersOf(connection: Connection): Promise<1 | 'majority'> {
  const hello = await connection.getClient().db('admin').command({ hello: 1 });
  const isStandalone = hello.setName === undefined && hello.msg !== 'isdbgrid';
  return isStandalone ? 1 : 'majority';
}

/** A connection to a store that is at the present schema version, on which an answered write is durable. */
export async function connectMigrated(connectionString: string): Promise<Connection> {
  // Building an index takes as long as it takes, so migrations have a connection without time limits. The next
  // durable write takes theirs along, since the journal is written in order.
  const patient = await connect(connectionString, {
    socketTimeoutMS: 0,
    writeConcern: { w: 'majority', journal: true },
  });
  const w = await migrate(patient)
    .then(() => acknowledgersOf(patient))
    .finally(() => patient.close());
  return connect(connectionString, { writeConcern: { w, journal: true, wtimeoutMS: TIMEOUT_MS } });
}

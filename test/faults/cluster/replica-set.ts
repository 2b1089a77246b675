import { mongo } from 'mongoose';
import { startMongod } from '../../support/mongod.ts';
import { insist } from '../waiting.ts';

const hostOf = ({ url }) => new URL(url).host;

async function command(member, document) {
  const client = await mongo.MongoClient.connect(`${member.url}/?directConnection=true`, {
    serverSelectionTimeoutMS: 5000,
  });
  try {
    return await client.db('admin').command(document);
  } finally {
    await client.close();
  }
}

/** Three members that all hold data and vote. */
export class ReplicaSet {
  members = [];

  async start(binary) {
    for (let count = 0; count < 3; count++)
      this.members.push(await startMongod(binary, { replicaSet: true, initiate: false }));
    this.url = `mongodb://${this.members.map(hostOf).join(',')}/authority?replicaSet=test`;
    const members = this.members.map((member, _id) => ({ _id, host: hostOf(member) }));
    await command(this.members[0], {
      replSetInitiate: { _id: 'test', members, settings: { heartbeatIntervalMillis: 500 } },
    });
    // Left alone, the members would wait out an election timeout first.
    await insist('a first primary', () => command(this.members[0], { replSetStepUp: 1 }));
    await this.whole();
  }

  /** Answers the primary, once both others follow it. */
  whole() {
    return insist('a primary and two secondaries', async () => {
      const states = await Promise.all(this.members.map((member) => command(member, { hello: 1 })));
      const followers = states.filter(({ secondary, primary }) => secondary && primary);
      return followers.length === 2 && this.members[states.findIndex((state) => state.isWritablePrimary)];
    });
  }

  setElectionTimeout(electionTimeoutMillis) {
    return insist('the new election timeout', async () => {
      const primary = await this.whole();
      const { config } = await command(primary, { replSetGetConfig: 1 });
      const settings = { ...config.settings, electionTimeoutMillis };
      return command(primary, { replSetReconfig: { ...config, settings, version: config.version + 1 } });
    });
  }

  stop() {
    return Promise.all(this.members.map((member) => member.stop()));
  }
}

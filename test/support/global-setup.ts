import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { findMongod, startMongod } from './mongod.ts';
import { onPath, temporaryFolder } from './processes.ts';
import { findSoftHsm } from './softhsm.ts';

const HOW_TO_GET = {
  mongod: 'put mongod on PATH, or micromamba, with which the tests fetch it from conda-forge',
  redis: 'apt-get install redis-server',
  curl: 'apt-get install curl',
  chromium: 'apt-get install chromium',
  slapd: 'apt-get install slapd',
  nginx: 'apt-get install nginx-light',
  openssl: 'apt-get install openssl',
  softhsm: 'apt-get install softhsm2 g++ make python3, then npm ci',
};

/** Finds the real parts that tests run against, and starts the MongoDB that most of them share. */
export default async function setup(project) {
  const withMongo = !project.getProvidedContext().sqliteOnly;
  const parts = {
    mongod: withMongo ? await findMongod() : undefined,
    redis: onPath('redis-server'),
    curl: onPath('curl'),
    chromium: onPath('chromium'),
    slapd: onPath('slapd'),
    nginx: onPath('nginx'),
    openssl: onPath('openssl'),
    softhsm: await findSoftHsm(),
  };
  const missing = Object.keys(parts)
    .filter((name) => !parts[name] && (withMongo || name !== 'mongod'))
    .map((name) => `  ${name}: ${HOW_TO_GET[name]}`);
  if (missing.length > 0 && process.env.CI === 'true')
    throw new Error(`With CI=true every part is needed. Missing:\n${missing.join('\n')}`);

  const root = (process.env.AUTHORITY_TEST_TMP = temporaryFolder());
  // Hundreds of processes load the same modules.
  process.env.NODE_COMPILE_CACHE = join(root, 'compile-cache');
  const given = withMongo ? process.env.AUTHORITY_TEST_MONGODB_URL : undefined;
  const shared = !given && parts.mongod ? await startMongod(parts.mongod) : undefined;
  project.provide('parts', { ...parts, mongodbUrl: given ?? shared?.url });

  return async () => {
    await shared?.stop();
    rmSync(root, { recursive: true, force: true });
    if (missing.length > 0)
      console.warn(`\nSkipped the tests that need these parts:\n${missing.join('\n')}\n`);
  };
}

import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError, readSecretFile, type Config } from '../config/index.js';
import { readOrCreateSecretFile } from './data-directory.js';

export interface MasterKey {
  bytes: Buffer;
  /** Where it came from, for messages. */
  origin: string;
}

function parse(text: string, origin: string): MasterKey {
  if (/^[0-9a-f]{64}$/i.test(text)) return { bytes: Buffer.from(text, 'hex'), origin };
  if (/^[\w+/-]{43}=?$/.test(text)) return { bytes: Buffer.from(text, 'base64'), origin };
  throw new ConfigError(
    `${origin} must hold 32 bytes in hex or base64. Make them with: openssl rand -hex 32`,
  );
}

export function readMasterKeyFile(path: string): MasterKey {
  return parse(readSecretFile(path, 'the master key file'), path);
}

/** The file that holds the key, or will. */
export function masterKeyPath({ masterKeyFile, dataDirectory }: Config): string {
  return masterKeyFile ?? join(dataDirectory, 'master.key');
}

/** The key that the operator configured, if any. */
export function configuredMasterKey({ masterKey, masterKeyFile }: Config): MasterKey | undefined {
  if (masterKey) return parse(masterKey, 'masterKey');
  return masterKeyFile ? readMasterKeyFile(masterKeyFile) : undefined;
}

export function loadMasterKey(config: Config, storeIsEncrypted: boolean): MasterKey {
  const configured = configuredMasterKey(config);
  if (configured) return configured;
  const path = masterKeyPath(config);
  if (storeIsEncrypted && !existsSync(path)) {
    throw new ConfigError(
      `The store is encrypted under a master key, but ${path} is missing. Put it back, or set masterKey or masterKeyFile.`,
    );
  }
  return createMasterKeyFile(path);
}

/** A file that is already there is kept. */
export function createMasterKeyFile(path: string): MasterKey {
  return parse(
    readOrCreateSecretFile(path, 'the master key', () => randomBytes(32).toString('hex')),
    path,
  );
}

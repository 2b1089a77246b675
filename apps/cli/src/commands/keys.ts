import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { AdminApi, adminCommand, type AdminOptions } from '../admin-api.js';
import { pairs, withServerOptions } from '../options.js';
import { printItem, printJson, printTable, type Item } from '../output.js';
import { Server, type ServerOptions } from '../server-call.js';

interface RotateOptions extends AdminOptions {
  keyId?: string;
  location?: string;
  source?: string;
  provider?: string;
  algorithm?: string;
  idTokensOnly?: boolean;
  activateAfter?: string;
  metadata?: Record<string, string>;
}

const COLUMNS = ['keyId', 'status', 'algorithm', 'source', 'activatesAt', 'rotatesAt', 'removedAfter'];

async function list(options: AdminOptions): Promise<void> {
  const answer = await (await AdminApi.connect(options)).call('GET', ['signing', 'keys']);
  if (options.json) printJson(answer);
  else printTable(answer.items as Item[], COLUMNS);
}

async function rotate(options: RotateOptions): Promise<void> {
  const { keyId, source, provider, algorithm, idTokensOnly, activateAfter, metadata } = options;
  // On the server's host, a path means what it means in the shell.
  const isLocalFile =
    options.location &&
    !options.url &&
    (source ?? provider ?? 'file') === 'file' &&
    existsSync(options.location);
  const location = isLocalFile ? resolve(options.location ?? '') : options.location;
  const body = { keyId, location, source, provider, algorithm, idTokensOnly, activateAfter, metadata };
  const { keys, ...ids } = await (
    await AdminApi.connect(options)
  ).call('POST', ['signing', 'rotate'], { body });
  printItem(options.json ? { ...ids, keys } : ids, options);
  if (options.json || ids.withheld) return;
  console.log();
  printTable(keys as Item[], COLUMNS);
}

async function showPublic(keyId: string | undefined, options: ServerOptions): Promise<void> {
  const keys = (await (await Server.find(options)).call('/jwks')).keys as JsonWebKey[];
  const key = keys.find(({ kid }) => kid === (keyId?.trim() ?? kid));
  if (!key) throw new Error('The server publishes no key with this id');
  if (options.json) printJson(key);
  else process.stdout.write(createPublicKey({ key, format: 'jwk' }).export({ type: 'spki', format: 'pem' }));
}

export function addKeysCommands(program: Command): void {
  const keys = program.command('keys').description('manage the signing keys');
  adminCommand(keys, 'list', 'list the next, active and retired keys').action(list);
  adminCommand(
    keys,
    'rotate',
    'make the next key the active signing key, or the key that the options describe',
  )
    .option('--key-id <id>', "the new key's id (default: its thumbprint)")
    .option(
      '--location <location>',
      "a PEM file on the server, or the key's label in the plugin that --source names",
    )
    .option('--source <source>', "where the private key is: store, file or a plugin's name")
    .option('--provider <provider>', "what computes signatures: default (the server) or a plugin's name")
    .option('--algorithm <algorithm>', "ES256, ES384, EdDSA, RS256 or PS256 (default: the active key's)")
    .option('--id-tokens-only', 'rotate only the key that signs ID tokens with --algorithm (default: RS256)')
    .option('--activate-after <duration>', 'publish the key now, and start signing with it after this time')
    .option('--metadata <name=value>', 'a note to keep with the key; may be repeated', pairs)
    .action(rotate);
  withServerOptions(
    keys
      .command('public [keyId]')
      .description('print a public key as PEM (default: the one that signs bundles)'),
  ).action(showPublic);
}

import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { ConfigError } from './config-error.js';
import { DAY, duration, flag, optionalText, section } from './fields.js';

export const SIGNING_ALGORITHMS = ['ES256', 'ES384', 'EdDSA', 'RS256', 'PS256'] as const;
export type SigningAlgorithm = (typeof SIGNING_ALGORITHMS)[number];

/** A key's id goes into JWS headers, URLs and `/ready`. */
export const KEY_ID = [/^[\x21-\x7e]{1,256}$/, 'must be up to 256 ASCII characters, without spaces'] as const;

const keyId = z.string('is required').regex(...KEY_ID);

export const signing = section({
  enabled: flag(
    true,
    'With `false`, for a loopback issuer only: throw-away keys, no configured ones, and no bundles.',
  ),
  algorithm: z
    .enum(SIGNING_ALGORITHMS)
    .default('ES256')
    .meta({ description: 'Signs access tokens and bundles.' }),
  keySource: optionalText(
    '`store`, `file` or a plugin: by default the `provider` if that is a plugin, else `file` if `keyPath` is set.',
  ),
  provider: z
    .string()
    .default('default')
    .meta({ description: 'What signs with the key: `default` or a plugin.' }),
  activeKeyId: keyId.optional().meta({
    description:
      "The configured key's `kid`: by default its thumbprint. An id that has never signed is promoted at start.",
  }),
  keyPath: optionalText("The configured key's PEM file, or its location at a plugin."),
  additionalKeys: z
    .array(
      z.object({
        keyId: keyId.meta({ description: 'A key that is published for as long as it is listed here.' }),
        path: z.string('is required').meta({
          description: 'Its PEM file, which may hold only the public key, or its location at a plugin.',
        }),
        source: z.string().default('file').meta({ description: '`file` or a plugin.' }),
      }),
    )
    .default([]),
  rotateEvery: duration(
    90 * DAY,
    'How long a key from the source `store` signs before the next one takes over.',
  ),
  keyDirectories: z
    .array(z.string().meta({ format: 'path' }))
    .optional()
    .meta({
      description:
        "Where a rotation may read a file: by default the configured keys' folders, the configuration file's, and the data directory.",
    }),
});

export type SigningConfig = z.output<typeof signing> & { keySource: string; keyDirectories: string[] };

/** @param usualDirectories where keys may lie, beside the configured keys' own folders */
export function resolveSigning(
  given: z.output<typeof signing>,
  baseDirectory: string,
  usualDirectories: string[],
): SigningConfig {
  const provider = given.provider.toLowerCase();
  const implied = provider === 'default' ? (given.keyPath ? 'file' : 'store') : provider;
  const keySource = given.keySource?.toLowerCase() ?? implied;
  if (keySource === 'store' && (given.keyPath || provider !== 'default'))
    throw new ConfigError('signing.keySource store takes no signing.keyPath, and only the provider default');
  if (given.enabled && keySource !== 'store' && !given.keyPath)
    throw new ConfigError(`signing.keySource ${keySource} needs signing.keyPath`);

  const folders: string[] = [];
  const locate = (source: string, location: string): string => {
    if (source !== 'file') return location;
    folders.push(dirname(resolve(baseDirectory, location)));
    return resolve(baseDirectory, location);
  };
  const keyPath = given.keyPath && locate(keySource, given.keyPath);
  const additionalKeys = given.additionalKeys.map(({ keyId: id, path, source }) => ({
    keyId: id,
    path: locate(source.toLowerCase(), path),
    source: source.toLowerCase(),
  }));
  const ids = [given.activeKeyId, ...additionalKeys.map((key) => key.keyId)];
  const repeated = ids.find((id, index) => ids.indexOf(id) !== index);
  if (repeated) throw new ConfigError(`signing names the key ${repeated} twice`);
  const keyDirectories = given.keyDirectories ?? [...new Set([...folders, ...usualDirectories])];
  return { ...given, provider, keySource, keyPath, additionalKeys, keyDirectories };
}

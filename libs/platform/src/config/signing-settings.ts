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
    '`false` is for development, and needs a loopback issuer. The server then signs with throw-away keys, ignores configured keys and issues no revocation bundles.',
  ),
  algorithm: z
    .enum(SIGNING_ALGORITHMS)
    .default('ES256')
    .meta({ description: 'The algorithm that signs access tokens and revocation bundles.' }),
  keySource: optionalText(
    "Where the private key is: `store` (generated), `file` or a plugin's name. By default it is `signing.provider` if that is a plugin, else `file` if `signing.keyPath` is set, else `store`.",
  ),
  provider: z.string().default('default').meta({
    description:
      "What computes signatures: `default` (the server itself) or a plugin's name, for example for an HSM.",
  }),
  activeKeyId: keyId.optional().meta({
    description:
      "The `kid` of the key in `signing.keyPath`; by default the key's thumbprint. At start, this key becomes the active key, unless it has already been active once.",
  }),
  keyPath: optionalText('Your own signing key: a PEM file, or the name by which a plugin knows the key.'),
  additionalKeys: z
    .array(
      z.object({
        keyId: keyId.meta({
          description:
            'The `kid` of an extra key, which is published in `/jwks` for as long as it is listed here.',
        }),
        path: z.string('is required').meta({
          description:
            "The extra key's PEM file, for which the public key is enough, or the name by which a plugin knows the key.",
        }),
        source: z
          .string()
          .default('file')
          .meta({ description: "Where the extra key is: `file` or a plugin's name." }),
      }),
    )
    .default([]),
  rotateEvery: duration(
    90 * DAY,
    'How long a generated key signs before the next key replaces it. Keys from a file or a plugin rotate only on request.',
  ),
  keyDirectories: z
    .array(z.string().meta({ format: 'path' }))
    .optional()
    .meta({
      description:
        'The folders from which a key rotation may read a key file. By default they are the folders of the configured keys and of the configuration file, and the data directory.',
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

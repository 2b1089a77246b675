// The settings of TLS, and of all that ties a token to its holder.
import { join } from 'node:path';
import { z } from 'zod';
import { issuerProblem } from './addresses.js';
import { ConfigError } from './config-error.js';
import { count, DAY, duration, flag, MINUTE, path, section } from './fields.js';

const PROOF_ALGORITHMS = [
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'PS256',
  'PS384',
  'PS512',
  'RS256',
  'RS384',
  'RS512',
] as const;

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text));
  } catch {
    return false;
  }
}

export function redisUrl(description: string): z.ZodOptional<z.ZodString> {
  return z
    .string()
    .regex(/^rediss?:\/\/./i, 'must start with redis:// or rediss://')
    .optional()
    .meta({ description: `\`redis://…\` or \`rediss://…\`. ${description}` });
}

export const tls = section({
  cert: path("The server's certificate in PEM, with its chain. It is read again when it changes."),
  key: path('Its private key.'),
  clientCa: path(
    "The CA of administrators' certificates, in PEM. Each client certificate from it opens `/internal`.",
  ),
  generate: flag(
    false,
    'Makes a CA, a server certificate and an admin certificate in `tls/` in the data directory.',
  ),
  mtlsPort: z.int().min(1).max(65_535).optional().meta({
    description:
      'A second port, which alone asks for client certificates. Browsers at the first are then never asked.',
  }),
});

const nonce = section({
  enabled: flag(false, 'Whether DPoP proofs at `/token` need a nonce from the server.'),
  ttl: duration(10 * MINUTE, 'How long a nonce is good.', 1, DAY),
  maxIssuancePerMinute: count(120, 'New nonces for one client. Further requests that need one get 429.'),
  store: z
    .enum(['memory', 'redis'])
    .optional()
    .meta({ description: 'Where nonces are kept: by default Redis, if one is configured.' }),
  redisConnectionString: redisUrl('For nonces. Without `redis.connectionString`, it serves as that too.'),
  requiredAudiences: z
    .array(z.string())
    .default([])
    .meta({ description: 'The audiences that need a nonce, in any letter case. Empty means all.' }),
});

export const senderConstraints = section({
  dpop: section({
    enabled: flag(true, 'Whether DPoP proofs are taken.'),
    allowedAlgorithms: z
      .array(z.enum(PROOF_ALGORITHMS))
      .min(1)
      .default(['ES256', 'ES384', 'EdDSA', 'PS256'])
      .meta({ description: 'What a proof may be signed with.' }),
    proofLifetime: duration(2 * MINUTE, 'The age at which a proof is refused.', 1, 3600),
    replayWindow: duration(
      5 * MINUTE,
      "How long a proof's `jti` stays used. It is never less than the proof is good.",
      1,
      DAY,
    ),
    nonce,
  }),
  mtls: section({
    enabled: flag(false, 'Whether clients may use certificates.'),
    requireChainValidation: flag(
      true,
      'Whether a certificate that is bound by thumbprint also needs a trusted chain. A self-signed client never does.',
    ),
    allowedCertificateAuthorities: z
      .array(z.string().meta({ format: 'path' }))
      .default([])
      .meta({
        description: "PEM files of the CAs that issue clients' certificates. A generated CA counts too.",
      }),
    allowedSubjectPatterns: z
      .array(z.string().refine(isPattern, 'must be a regular expression'))
      .default([])
      .meta({
        description:
          'Regular expressions, of which a subject such as `CN=a,O=b` must match one. Empty allows all.',
      }),
    allowedSanTypes: z
      .array(z.enum(['dns', 'uri', 'ip']))
      .default([])
      .meta({
        description:
          'If given, a certificate needs alternative names, all of these types: `dns`, `uri`, `ip`.',
      }),
    rotationGrace: duration(
      0,
      "Widens a binding's `notBefore` and `notAfter`, never the certificate's own.",
      0,
    ),
    url: z
      .string()
      .refine((text) => !issuerProblem(text), 'must be an https URL without a query')
      .optional()
      .meta({
        description:
          'Where certificates are asked for, if not at the issuer: by default the issuer at `server.tls.mtlsPort`. Discovery lists it in `mtls_endpoint_aliases`.',
      }),
  }),
});

export const spiffe = section({
  trustDomains: z
    .array(
      z.object({
        name: z
          .string('is required')
          .toLowerCase()
          .regex(/^[a-z\d._-]+$/, 'must be a trust domain such as example.org')
          .meta({ description: 'A SPIFFE trust domain.' }),
        bundle: z.string('is required').meta({
          description: 'Its trust bundle, in SPIFFE JSON or PEM. It is read again when it changes.',
          format: 'path',
        }),
      }),
    )
    .default([]),
});

type Tls = z.output<typeof tls>;

export function hasTls({ cert, generate }: Tls): boolean {
  return generate || cert !== undefined;
}

export function generatedTlsPath({ dataDirectory }: { dataDirectory: string }, name = ''): string {
  return join(dataDirectory, 'tls', name);
}

export function checkTls({ tls: given, port }: { tls: Tls; port: number }, issuer: string): void {
  if (Boolean(given.cert) !== Boolean(given.key))
    throw new ConfigError('server.tls.cert and server.tls.key go together');
  if (given.cert && given.generate)
    throw new ConfigError('Set server.tls.cert or server.tls.generate, not both');
  if (hasTls(given) && !issuer.startsWith('https:'))
    throw new ConfigError('With server.tls, issuer must use https');
  if (given.mtlsPort && (!hasTls(given) || given.mtlsPort === port))
    throw new ConfigError(
      'server.tls.mtlsPort needs a certificate for the server, and must differ from server.port',
    );
}

/** The Redis for all that replicas share. */
export function resolveRedis(
  general: string | undefined,
  { enabled, store, redisConnectionString }: z.output<typeof nonce>,
): string | undefined {
  const found = general ?? (enabled && store !== 'memory' ? redisConnectionString : undefined);
  if (enabled && store === 'redis' && !found)
    throw new ConfigError(
      'The nonce store redis needs redis.connectionString, or its own redisConnectionString',
    );
  return found;
}

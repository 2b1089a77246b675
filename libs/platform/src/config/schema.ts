import { z } from 'zod';
import { isAddressRange, issuerProblem } from './addresses.js';
import type { Seconds } from './duration.js';
import { tokenExchange } from './exchange-settings.js';
import { count, DAY, duration, flag, MINUTE, path, section } from './fields.js';
import { revocation } from './revocation-settings.js';
import { redisUrl, senderConstraints, spiffe, tls } from './sender-settings.js';
import { signing } from './signing-settings.js';

/** A tier's place is the number of approvers that it needs. */
export const RISK_TIERS = ['low', 'medium', 'high'] as const;

export const MIN_API_KEY_LENGTH = 32;

function rateLimit(
  permitLimit: number,
  counted: string,
): z.ZodType<{ permitLimit: number; window: Seconds }> {
  return section({
    permitLimit: count(permitLimit, `${counted}, in one window.`),
    window: duration(MINUTE, 'Length of the window.', 1, DAY),
  });
}

const issuer = z.string().superRefine((text, context) => {
  const message = issuerProblem(text);
  if (message) context.addIssue({ code: 'custom', message });
});

const server = section({
  host: z.string().default('127.0.0.1').meta({ description: 'Address to listen on.' }),
  port: z.int().min(1).max(65_535).optional().meta({
    description: "Port to listen on: by default a loopback issuer's port, else 9400.",
  }),
  trustedProxies: z
    .array(z.string().refine(isAddressRange, 'must be an address, or a range such as 10.0.0.0/8 (never /0)'))
    .default([])
    .meta({ description: 'Addresses or CIDR ranges whose `X-Forwarded-For` is believed.' }),
  clientCertificateHeader: z
    .string()
    .regex(/^[\w-]+$/, 'must be the name of a header')
    .optional()
    .meta({ description: "The header in which a trusted proxy forwards the client's certificate." }),
  tls,
  workers: count(1, 'How many processes answer requests. More than one for each core gains nothing.', 256),
  shutdownTimeout: duration(15, 'How long running requests may take to finish after SIGTERM.', 1, 3600),
});

const storage = section({
  connectionString: z
    .string()
    .regex(
      /^(mongodb:\/\/|mongodb\+srv:\/\/|sqlite:)./i,
      'must start with mongodb://, mongodb+srv:// or sqlite:',
    )
    .optional()
    .meta({
      description:
        '`mongodb://…`, `mongodb+srv://…` or `sqlite:PATH`: by default SQLite in the data directory.',
    }),
  pruneInterval: duration(MINUTE, 'How often records past their retention are deleted.', 1, DAY),
  retention: section({
    expiredTokens: duration(DAY, "How long a token's record stays after the token has expired.", 0),
    revokedTokens: duration(30 * DAY, 'The same for a revoked token.', 0),
    audit: duration(30 * DAY, 'How long audit events stay in the store.'),
  }),
});

const security = section({
  rateLimiting: section({
    enabled: flag(true, 'Whether the limits below apply.'),
    token: rateLimit(6000, 'Requests to `/token`, and apart from them to `/revoke`, by one client'),
    authorize: rateLimit(300, 'Requests to `/authorize` and the other pages from one address'),
    internal: rateLimit(600, 'Requests to `/internal` with one credential'),
    failures: rateLimit(30, 'Failed authentications from one address'),
    pendingBytes: rateLimit(
      3_000_000,
      'Bytes of pushed requests, device codes and other unfinished sign-ins that one address stores with no secret',
    ),
    refusalBytes: rateLimit(
      600_000,
      'Bytes of audit events that are stored for the refusals of one address with no secret',
    ),
  }),
  senderConstraints,
  spiffe,
  hashing: section({
    concurrency: count(
      2,
      'Passwords hashed at once, and at most one for each core. Keep it two below `UV_THREADPOOL_SIZE`, which is 4 unless set.',
      256,
    ),
    queueLimit: count(32, 'Passwords waiting to be hashed. Further sign-ins get 503.', 10_000),
  }),
});

const plugin = z.looseObject({
  module: z.string().optional().meta({
    description: "A bundled plugin, an npm package or a path: by default the plugin's name.",
  }),
  enabled: flag(true, 'Whether the plugin is loaded.'),
  timeout: duration(5, 'How long the plugin may take to load, to start or to answer one call.', 1, 300),
});

/** The one description of the configuration: validation, types, defaults and the reference page come from it. */
export const settingsSchema = z.object({
  issuer: issuer.optional().meta({
    description:
      'The public URL; every URL that is emitted derives from it. HTTPS unless loopback. By default `http://127.0.0.1:9400`, following `server.port`.',
  }),
  server,
  dataDirectory: path('Where generated keys and the SQLite file are kept: by default `./data`.'),
  storage,
  redis: section({
    connectionString: redisUrl('Replicas then share rate limits, nonces and replay marks.'),
  }),
  masterKey: z.string().optional().meta({
    description:
      '32 bytes in hex or base64 that encrypt secrets at rest: by default generated into `master.key` in the data directory.',
    writeOnly: true,
  }),
  masterKeyFile: path('A file that holds the master key.'),
  accessTokenLifetime: duration(10 * MINUTE, 'Lifetime of access tokens, unless the client has its own.'),
  identityTokenLifetime: duration(10 * MINUTE, 'Lifetime of ID tokens.'),
  refreshTokenLifetime: duration(30 * DAY, 'Lifetime of each refresh token. Its successor starts afresh.'),
  authorizationCodeLifetime: duration(MINUTE, 'Lifetime of authorization codes.', 1, 10 * MINUTE),
  deviceCodeLifetime: duration(10 * MINUTE, 'How long a person has to approve a device.', 1, DAY),
  sessionLifetime: duration(DAY, 'How long a browser stays signed in.'),
  refreshTokenReuseGrace: duration(0, 'How long a just-rotated refresh token may be retried.', 0, 3600),
  bootstrap: section({
    enabled: z.boolean().optional().meta({
      description: 'Whether the bootstrap key opens `/internal`: by default, when there is one.',
    }),
    apiKey: z
      .string()
      .optional()
      .meta({
        description: `The bootstrap key, of ${MIN_API_KEY_LENGTH} characters or more. With no \`issuer\` set, one is generated into \`bootstrap.key\` in the data directory.`,
        writeOnly: true,
      }),
    apiKeyFile: path('A file that holds the bootstrap key.'),
  }),
  signing,
  revocation,
  pages: section({
    siteName: z
      .string()
      .default('Authority')
      .meta({ description: 'Shown on every page, and in authenticator apps.' }),
    logo: path('An SVG, PNG, JPEG or WebP file, shown beside the name.'),
  }),
  tokenExchange,
  approvals: section({
    tiers: z
      .array(
        z.object({
          action: z.string('is required').meta({
            description:
              'Actions, in any letter case; `*` stands for any text. One that matches no tier is refused.',
          }),
          risk: z
            .enum(RISK_TIERS)
            .meta({ description: 'Needs no approver, one, or two. The strictest match wins.' }),
        }),
      )
      .default([]),
    challengeLifetime: duration(
      5 * MINUTE,
      'How long there is to approve, and to fetch the token.',
      1,
      30 * DAY,
    ),
    tokenLifetime: duration(5 * MINUTE, 'Lifetime of action tokens.', 1, DAY),
    independenceWindow: duration(
      7 * DAY,
      'How long an account counts as one with whoever made it, set its password, removed its second factor or let it approve.',
      0,
      365 * DAY,
    ),
  }),
  authorization: section({
    provider: z
      .string()
      .toLowerCase()
      .default('simple')
      .meta({ description: 'What decides admin calls, scopes and actions: `simple`, `casbin` or a plugin.' }),
  }),
  audit: section({
    checkpointInterval: duration(10, "How often a replica's new audit events are sealed.", 1, 3600),
  }),
  security,
  logging: section({
    level: z.enum(['debug', 'info', 'warn', 'error']).default('info').meta({
      description: 'The least severe log line that is written. Audit events are written at every level.',
    }),
    format: z
      .enum(['auto', 'json', 'text'])
      .default('auto')
      .meta({ description: '`auto` is text on a terminal and JSON elsewhere.' }),
  }),
  plugins: z.record(z.string(), plugin).default({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type PluginEntry = z.output<typeof plugin>;

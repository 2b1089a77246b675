import { count, DAY, duration, flag, section } from './fields.js';

const MB = 1_000_000;

/**
 * The size at which the whole bundle is folded. Verifiers take 128 MiB, and the rest is kept for what cannot be
 * folded: one entry for each client, of at most 420 bytes.
 */
export const BUNDLE_BUDGET_BYTES = 80 * MB;

const share = (megabytes: number, description: string): ReturnType<typeof count> =>
  count(megabytes * MB, description, BUNDLE_BUDGET_BYTES);

export const revocation = section({
  refreshInterval: duration(3600, 'The age at which an unchanged bundle is issued afresh.', 1, DAY / 2),
  publicExport: flag(false, 'Whether `/revocations/export` is open to callers with no credential.'),
  shares: section({
    subjectBytes: share(
      4,
      "How much of the bundle one user's revoked tokens may take before they are folded.",
    ),
    clientBytes: share(32, 'The same for one client.'),
    tenantBytes: share(48, 'The same for one tenant.'),
    unknownBytes: share(4, 'How much of it unknown ids may take. Past that, only an `admin` can revoke one.'),
  }),
  maxAccounts: count(
    1_000_000,
    'How many users and clients may ever be made, other than by an `admin`. One tenant may make a quarter of them.',
  ),
  maxClients: count(
    100_000,
    'How many clients there may be before only an `admin` can make more. One tenant may have half of them.',
  ),
});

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
  refreshInterval: duration(
    3600,
    'The age at which the bundle is signed again although its entries have not changed.',
    1,
    DAY / 2,
  ),
  publicExport: flag(false, 'Whether `/revocations/export` is open to callers with no credential.'),
  shares: section({
    subjectBytes: share(
      4,
      "Bytes of the bundle that one user's revoked tokens may take before they are folded.",
    ),
    clientBytes: share(
      32,
      "Bytes of the bundle that one client's revoked tokens may take before they are folded.",
    ),
    tenantBytes: share(
      48,
      "Bytes of the bundle that one tenant's revoked tokens may take before they are folded.",
    ),
    unknownBytes: share(
      4,
      'Bytes of the bundle for revoked ids that the store does not know. Beyond that, only an `admin` can revoke an unknown id.',
    ),
  }),
  maxAccounts: count(
    1_000_000,
    'How many users and clients may ever be created, counting deleted ones. One tenant may create a quarter of them. An `admin` is exempt.',
  ),
  maxClients: count(
    100_000,
    'How many clients may exist at one time. One tenant may have half of them. An `admin` is exempt.',
  ),
});

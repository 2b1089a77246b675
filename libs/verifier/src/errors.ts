import type { RevocationEntry } from './bundle.js';

/** Each code with its HTTP status. 503 means that the verifier cannot tell, and so refuses. */
const STATUSES = {
  token_missing: 401,
  token_malformed: 401,
  invalid_token_type: 401,
  unknown_key: 401,
  invalid_signature: 401,
  invalid_issuer: 401,
  invalid_audience: 401,
  token_expired: 401,
  token_not_yet_valid: 401,
  token_revoked: 401,
  subject_revoked: 401,
  client_revoked: 401,
  key_revoked: 401,
  binding_required: 401,
  unsupported_binding: 401,
  proof_required: 401,
  invalid_proof: 401,
  proof_key_mismatch: 401,
  proof_replayed: 401,
  certificate_mismatch: 401,
  token_already_used: 401,
  insufficient_scope: 403,
  subject_mismatch: 403,
  action_not_authorized: 403,
  payload_mismatch: 403,
  insufficient_approvals: 403,
  constraint_violated: 403,
  unsupported_constraint: 403,
  policy_denied: 403,
  replay_store_unavailable: 503,
  bundle_unavailable: 503,
  bundle_tampered: 503,
  bundle_invalid: 503,
  bundle_rolled_back: 503,
  bundle_too_old: 503,
} as const;

/** Stable: a code keeps its meaning in every release. */
export type ErrorCode = keyof typeof STATUSES;

export class VerificationError extends Error {
  override readonly name = 'VerificationError';
  /** The HTTP status to answer with. */
  readonly status: number;
  /** For a `…_revoked` code: `compromised`, `rotation`, `policy` or `lifecycle`. */
  readonly reason?: string;

  /** @param revocation for a `…_revoked` code, the entry that denies the token */
  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly revocation?: RevocationEntry,
  ) {
    super(message);
    this.status = STATUSES[code];
    this.reason = revocation?.revokedReason;
  }
}

/** Any other error, as the reason why there is no bundle. */
export function asUnavailable(error: unknown): VerificationError {
  if (error instanceof VerificationError) return error;
  const { message, cause } = error as Error;
  return new VerificationError(
    'bundle_unavailable',
    cause instanceof Error ? `${message}: ${cause.message}` : message,
  );
}

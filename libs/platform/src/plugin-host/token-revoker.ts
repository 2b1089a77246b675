import type { RevocationReason } from '../storage/index.js';

/** Revokes tokens on a plugin's behalf. Revocation is in a higher lib, so the server provides this at run time. */
export abstract class TokenRevoker {
  abstract endTokens(
    target: { category: 'subject'; revocationId: string },
    cause: { reason: RevocationReason; description?: string; actor: string },
  ): Promise<unknown>;
}

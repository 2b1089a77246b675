import type { SigningAlgorithm } from '#platform';
import { DEFAULT_ID_TOKEN_ALGORITHM } from '#trust';
import type { Client } from './client.js';

/** The algorithm of a client's ID tokens, and of whatever else it checks as it does them. */
export function idTokenAlgorithmOf({
  idTokenSignedResponseAlg,
  profile,
}: Pick<Client, 'idTokenSignedResponseAlg' | 'profile'>): SigningAlgorithm {
  return idTokenSignedResponseAlg ?? (profile === 'fapi2' ? 'PS256' : DEFAULT_ID_TOKEN_ALGORITHM);
}

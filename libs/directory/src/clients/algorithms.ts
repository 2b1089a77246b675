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

/** The algorithms for which a client needs a published key, besides the default. */
export function extraAlgorithmsOf(client: Client): SigningAlgorithm[] {
  return [...new Set([idTokenAlgorithmOf(client), client.userinfoSignedResponseAlg])]
    .filter((algorithm) => algorithm !== undefined)
    .filter((algorithm) => algorithm !== DEFAULT_ID_TOKEN_ALGORITHM);
}

import { Problem } from '#http';
import type { RevocationTarget } from '#storage';
import type { ClientView } from './client-schemas.js';
import { liveSecrets, type StoredSecret } from './client-secrets.js';

/** A client as it is stored. Whether it is enabled is not here: a revocation entry alone says that. */
export interface Client extends Omit<ClientView, 'enabled' | 'secrets'> {
  secrets: StoredSecret[];
}

/** A machine's `sub` is its client id, so an entry of either category denies its tokens. */
export function clientTargets(clientId: string): [RevocationTarget, RevocationTarget] {
  return [
    { category: 'client', revocationId: clientId },
    { category: 'subject', revocationId: clientId },
  ];
}

/** The rules that span several fields. */
export function checkClient({
  confidential,
  tokenEndpointAuthMethod: method,
  allowedGrantTypes,
}: Client): void {
  if (method && confidential === (method === 'none')) {
    throw Problem.ofField(
      'tokenEndpointAuthMethod',
      confidential ? 'cannot be none for a confidential client' : 'must be none for a public client',
    );
  }
  // RFC 6749 §4.4.
  if (!confidential && allowedGrantTypes.includes('client_credentials')) {
    throw Problem.ofField('allowedGrantTypes', 'cannot hold client_credentials for a public client');
  }
}

export function toClientView(
  { clientId, secrets, ...client }: Client,
  enabled: boolean,
  now: Date,
): ClientView {
  const shown = liveSecrets(secrets, now).map(({ secretId, createdAt, expiresAt }) => ({
    secretId,
    createdAt,
    expiresAt,
  }));
  return { clientId, enabled, ...client, secrets: shown };
}

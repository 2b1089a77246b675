import { decodeJwt } from 'jose';
import type { AuthMethod } from '#directory';
import { invalidClient, OAuthError } from '#platform';
import { readBasicCredentials } from './basic-credentials.js';

/** The client that a request names, and what it offers as proof. */
export interface Claim {
  /** Basic authentication can be read in two ways. */
  clientIds: string[];
  /** The methods that a request of this form can be. */
  methods: AuthMethod[];
  secrets?: string[];
  assertion?: { value: string; subject: string };
}

const ASSERTION_TYPES = new Map<string | undefined, AuthMethod>([
  ['urn:ietf:params:oauth:client-assertion-type:jwt-bearer', 'private_key_jwt'],
  ['urn:ietf:params:oauth:client-assertion-type:jwt-spiffe', 'spiffe'],
]);

const WITHOUT_CREDENTIAL: AuthMethod[] = ['none', 'tls_client_auth', 'self_signed_tls_client_auth', 'spiffe'];

function subjectOf(assertion: string): string {
  try {
    const { sub } = decodeJwt(assertion);
    if (typeof sub === 'string') return sub;
  } catch {
    // As for none.
  }
  throw invalidClient('the client assertion is not a JWT with a sub');
}

function fromHeader(header: string, named: string | undefined): Claim {
  const all = readBasicCredentials(header);
  if (all.length === 0) throw invalidClient('the Authorization header is not Basic');
  const clientIds = all
    .map(({ clientId }) => clientId)
    .filter((clientId) => clientId === (named ?? clientId));
  if (clientIds.length === 0)
    throw new OAuthError('invalid_request', 'client_id differs from the Authorization header');
  const secrets = [...new Set(all.map(({ secret }) => secret))];
  // Some libraries send a client's id in the header with an empty secret, when it has none.
  return secrets[0]
    ? { clientIds, secrets, methods: ['client_secret_basic'] }
    : { clientIds, methods: WITHOUT_CREDENTIAL };
}

/** RFC 6749 §2.3, RFC 7521 §4.2 and RFC 8705 §2. */
export function readClaim(header: string | undefined, params: Record<string, string | undefined>): Claim {
  const { client_secret: secret, client_assertion: assertion, client_assertion_type: assertionType } = params;
  const named = params.client_id?.trim();
  if ([header, secret, assertion].filter(Boolean).length > 1)
    throw new OAuthError('invalid_request', 'authenticate the client in one way only');
  if (header !== undefined) return fromHeader(header, named);
  if (assertion) {
    const method = ASSERTION_TYPES.get(assertionType);
    if (!method) throw new OAuthError('invalid_request', 'client_assertion_type is missing or unknown');
    const subject = subjectOf(assertion.trim());
    return {
      clientIds: [named ?? subject],
      methods: [method],
      assertion: { value: assertion.trim(), subject },
    };
  }
  if (!named) throw invalidClient('no client credentials');
  return secret
    ? { clientIds: [named], secrets: [secret], methods: ['client_secret_post'] }
    : { clientIds: [named], methods: WITHOUT_CREDENTIAL };
}

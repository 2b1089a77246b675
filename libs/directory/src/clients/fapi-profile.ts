import { Problem } from '#platform';
import { FAPI_ALGORITHMS, isFapiKey } from '#trust';
import type { Settled } from './client.js';

const AUTH_METHODS = ['private_key_jwt', 'tls_client_auth', 'self_signed_tls_client_auth'];

const isAllowed = (algorithm?: string): boolean => !algorithm || FAPI_ALGORITHMS.includes(algorithm);

function lacksUsableKey({ jwks, tokenEndpointAuthMethod: method, ...client }: Settled): boolean {
  const signs = !method || method === 'private_key_jwt' || client.requireSignedRequestObject === true;
  // An empty set stands for the keys that an invited client will bring.
  const keys = jwks?.keys ?? [];
  return signs && keys.length > 0 && !keys.some(isFapiKey);
}

/** Refuses the fields that contradict the FAPI 2.0 Security Profile (§5.3.2 and §5.4.1), all of them at once. */
export function checkFapiProfile(client: Settled): void {
  const { confidential, tokenEndpointAuthMethod: method } = client;
  const rules: [field: keyof Settled, isBroken: boolean, demand: string][] = [
    ['confidential', !confidential && !method, 'must be true'],
    [
      'tokenEndpointAuthMethod',
      method !== undefined && !AUTH_METHODS.includes(method),
      'must be private_key_jwt, tls_client_auth or self_signed_tls_client_auth',
    ],
    [
      'jwks',
      !method && !client.jwks && !client.jwksUri,
      'must be set, unless the client has a jwksUri or authenticates by mutual TLS,',
    ],
    ['jwks', lacksUsableKey(client), 'must hold a signing key for PS256, ES256 or EdDSA'],
    ['allowedGrantTypes', client.allowedGrantTypes.includes('password'), 'cannot hold password'],
    ['requirePkce', client.requirePkce === false, 'cannot be false'],
    ['requirePushedRequests', client.requirePushedRequests === false, 'cannot be false'],
    [
      'idTokenSignedResponseAlg',
      !isAllowed(client.idTokenSignedResponseAlg),
      'must be PS256, ES256 or EdDSA',
    ],
    [
      'userinfoSignedResponseAlg',
      !isAllowed(client.userinfoSignedResponseAlg),
      'must be PS256, ES256 or EdDSA',
    ],
  ];
  const errors = rules
    .filter(([, isBroken]) => isBroken)
    .map(([field, , demand]) => ({ field, detail: `${demand} under the profile fapi2` }));
  if (errors.length > 0) throw Problem.ofFields(errors);
}

import { AUTH_METHODS, DEVICE_CODE, TOKEN_EXCHANGE, type ClientView } from '#directory';
import { SIGNING_ALGORITHMS } from '#platform';
import { optionsOf, type Input } from '../shell/index.js';

export const GRANTS: Record<string, string> = {
  client_credentials: 'Client credentials',
  authorization_code: 'Browser sign-in',
  refresh_token: 'Refresh',
  [DEVICE_CODE]: 'Device',
  [TOKEN_EXCHANGE]: 'Token exchange',
  password: 'Password',
};

export const CLIENT_INPUTS: Input[] = [
  { name: 'displayName', label: 'Name', hint: 'What people see when they sign in.' },
  { name: 'allowedGrantTypes', label: 'Grants', kind: 'checks', options: GRANTS, required: true },
  { name: 'allowedScopes', label: 'Scopes', kind: 'words', hint: 'Such as openid, invoices:read' },
  { name: 'audiences', label: 'Audiences', kind: 'words', hint: 'The services that its tokens are for.' },
  {
    name: 'redirectUris',
    label: 'Redirect URIs',
    kind: 'lines',
    hint: 'For browser sign-in. One on each line.',
  },
  {
    name: 'tokenEndpointAuthMethod',
    label: 'Authentication',
    options: {
      ...optionsOf(AUTH_METHODS, 'A secret, or its keys if it has any'),
      none: 'None: a public client',
    },
  },
  {
    name: 'profile',
    label: 'Security profile',
    options: { '': 'None', fapi2: 'FAPI 2.0' },
    hint: 'FAPI 2.0 needs public keys or a certificate, and binds every token.',
    rare: true,
  },
  {
    name: 'requiredAcr',
    label: 'Users sign in with',
    options: { '': 'Whatever the client asks for', pwd: 'At least one factor', mfa: 'A second factor' },
    rare: true,
  },
  { name: 'roles', label: 'Roles', kind: 'names', rare: true },
  { name: 'tenant', label: 'Tenant', rare: true },
  {
    name: 'senderConstraint',
    label: 'Bind tokens by',
    options: { '': 'Whatever the client offers', dpop: 'DPoP', mtls: 'Mutual TLS' },
    rare: true,
  },
  { name: 'accessTokenLifetime', label: 'Token lifetime', kind: 'seconds', hint: 'Such as 5m.', rare: true },
  { name: 'postLogoutRedirectUris', label: 'URIs after sign-out', kind: 'lines', rare: true },
  { name: 'backchannelLogoutUri', label: 'Back-channel logout URI', rare: true },
  { name: 'jwks', label: 'Public keys', kind: 'json', hint: 'A JWKS.', rare: true },
  {
    name: 'jwksUri',
    label: 'URI of the public keys',
    hint: 'In place of the keys themselves. The setting outbound.allow must match it.',
    rare: true,
  },
  {
    name: 'certificateBindings',
    label: 'Certificate bindings',
    kind: 'json',
    hint: 'Such as [{"subject": "CN=billing"}]',
    rare: true,
  },
  {
    name: 'requirePkce',
    label: 'PKCE',
    kind: 'choice',
    options: { '': 'Required', false: 'Optional, for an application that lacks it' },
    rare: true,
  },
  // A checkbox that is left empty would send false, which the profile refuses.
  {
    name: 'requirePushedRequests',
    label: 'Pushed requests',
    kind: 'choice',
    options: { '': 'Optional, except under FAPI 2.0', true: 'Required' },
    rare: true,
  },
  {
    name: 'requireSignedRequestObject',
    label: 'Signed requests',
    kind: 'choice',
    options: { '': 'Optional', true: 'Required' },
    rare: true,
  },
  {
    name: 'idTokenSignedResponseAlg',
    label: 'ID token signature',
    options: optionsOf(SIGNING_ALGORITHMS, 'RS256, or PS256 under FAPI 2.0'),
    rare: true,
  },
  {
    name: 'userinfoSignedResponseAlg',
    label: 'Userinfo signature',
    options: optionsOf(SIGNING_ALGORITHMS, 'None: plain JSON'),
    rare: true,
  },
  { name: 'policyUri', label: 'Privacy policy URI', hint: 'The consent page links it.', rare: true },
  { name: 'tosUri', label: 'Terms of service URI', hint: 'The consent page links it.', rare: true },
  { name: 'logoUri', label: 'Logo URI', hint: 'Authority’s own pages never load it.', rare: true },
  {
    name: 'firstParty',
    label: 'Ask no consent',
    kind: 'flag',
    rare: true,
    hint: 'Only of users who could be managed by all who made or changed this client.',
  },
];

/** A client stays public or confidential for good, so its form offers no way from one to the other. */
export function inputsFor({ confidential }: ClientView): Input[] {
  return CLIENT_INPUTS.flatMap((input) => {
    if (input.name !== 'tokenEndpointAuthMethod') return input;
    const { none, ...options } = input.options ?? {};
    return confidential ? { ...input, options } : [];
  });
}

import { isRegisteredUri, type Client } from '#directory';
import { OAuthError } from '#platform';
import {
  audiencesOf,
  grantScopes,
  optional,
  selectAudiences,
  words,
  type ClientRequest,
} from '../requests/index.js';

const MAX_STATE_BYTES = 8192;

export const PROMPTS = ['none', 'login', 'consent', 'select_account'];

type Asked = Pick<ClientRequest, 'client' | 'params'>;

/** Where and how the client is answered. */
export interface ReturnAddress {
  redirectUri: string;
  state?: string;
  formPost: boolean;
}

export interface AuthorizationRequest extends ReturnAddress {
  scope: string[];
  audience: string[];
  prompts: string[];
  maxAge?: number;
  loginHint?: string;
  idTokenHint?: string;
  /** What the code must be redeemed with, and the nonce for its ID token. */
  conditions: Record<'redirectUri' | 'codeChallenge' | 'dpopJkt' | 'nonce', string | undefined>;
}

function invalid(description: string): OAuthError {
  return new OAuthError('invalid_request', description);
}

export function requireGrant(
  { allowedGrantTypes }: Client,
  grantType: Client['allowedGrantTypes'][number],
): void {
  if (!allowedGrantTypes.includes(grantType))
    throw new OAuthError('unauthorized_client', `the client does not have the grant ${grantType}`);
}

/** RFC 6749 §4.1.2.1: a fault up to here is never sent to the redirect URI. */
export function readReturnAddress(asked: Asked): ReturnAddress {
  const { redirectUris = [] } = asked.client;
  const redirectUri =
    optional(asked, 'redirect_uri') ?? (redirectUris.length === 1 ? redirectUris[0] : undefined);
  if (!redirectUri || !isRegisteredUri(redirectUris, redirectUri))
    throw invalid("the redirect_uri is missing, or is not one of the application's");
  return {
    redirectUri,
    state: optional(asked, 'state', MAX_STATE_BYTES),
    formPost: optional(asked, 'response_mode') === 'form_post',
  };
}

/** RFC 7636 §4.3. The method `plain` protects nothing from whoever sees the request. */
function readChallenge(asked: Asked): string | undefined {
  const [challenge, method] = [optional(asked, 'code_challenge'), optional(asked, 'code_challenge_method')];
  if (!challenge && !method && asked.client.requirePkce === false) return undefined;
  if (method !== 'S256' || !/^[\w-]{43}$/.test(challenge ?? ''))
    throw invalid('PKCE is required: send a code_challenge, with the code_challenge_method S256');
  return challenge;
}

/** RFC 6749 §4.1.1 and OpenID Connect Core §3.1.2.1. */
export function readAuthorizationRequest(asked: Asked, issuer: string): AuthorizationRequest {
  const { client } = asked;
  const address = readReturnAddress(asked);
  if (optional(asked, 'request'))
    throw new OAuthError('request_not_supported', 'request objects are not supported');
  if (optional(asked, 'request_uri'))
    throw new OAuthError('request_uri_not_supported', 'only a request_uri from /par is supported');
  const responseType = optional(asked, 'response_type');
  if (responseType !== 'code')
    throw new OAuthError(
      responseType ? 'unsupported_response_type' : 'invalid_request',
      'the response_type must be code',
    );
  requireGrant(client, 'authorization_code');
  if (!['query', 'form_post', undefined].includes(optional(asked, 'response_mode')))
    throw invalid('the response_mode must be query or form_post');
  const prompts = words(asked, 'prompt');
  if (prompts.some((prompt) => !PROMPTS.includes(prompt)) || (prompts.includes('none') && prompts.length > 1))
    throw invalid('the prompt is unknown, or has none with another');
  const maxAge = optional(asked, 'max_age');
  if (maxAge && !/^\d{1,10}$/.test(maxAge)) throw invalid('max_age must be a number of seconds');
  return {
    ...address,
    scope: grantScopes(client, words(asked, 'scope')),
    audience: selectAudiences(audiencesOf(client, issuer), words(asked, 'resource', 'audience')),
    prompts,
    maxAge: maxAge ? Number(maxAge) : undefined,
    loginHint: optional(asked, 'login_hint', 256),
    idTokenHint: optional(asked, 'id_token_hint', 16_384),
    conditions: {
      redirectUri: optional(asked, 'redirect_uri'),
      codeChallenge: readChallenge(asked),
      dpopJkt: optional(asked, 'dpop_jkt'),
      nonce: optional(asked, 'nonce'),
    },
  };
}

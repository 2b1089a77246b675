// The only file that loads oidc-provider. That is slow, so `Engine` imports this file when it is first needed.
import type { KeyObject } from 'node:crypto';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import {
  errors,
  ExternalSigningKey,
  interactionPolicy,
  Provider,
  type Adapter,
  type AdapterPayload,
  type AsymmetricSigningAlgorithm,
  type Configuration,
  type KoaContextWithOIDC,
} from 'oidc-provider';
import { isOAuthErrorCode, OAuthError, SIGNING_ALGORITHMS } from '#platform';
import { ASSERTION_ALGORITHMS, type ActiveKey } from '#trust';
import { PROMPTS, type Call, type Outcome, type Run } from './call.js';

interface Exchange extends Outcome {
  call: Call;
  code?: string;
}

/** oidc-provider's sessions, grants and interactions last for one call, so any lifetime will do. */
const UNSTORED_SECONDS = 60;
const INTERACTION_ID = 'decided';
const RESUME_COOKIE = 'resume';

const exchanges = new WeakMap<IncomingMessage, Exchange>();

function exchangeOf(context: Pick<KoaContextWithOIDC, 'req'> | undefined = Provider.ctx): Exchange {
  const exchange = context && exchanges.get(context.req);
  if (!exchange) throw new Error('oidc-provider was used outside a call');
  return exchange;
}

/** Lets the key ring sign, whose private key may be in an HSM. */
class RingKey extends ExternalSigningKey {
  constructor(private readonly key: ActiveKey) {
    super();
    Object.assign(this, { kid: key.keyId, alg: key.algorithm });
  }

  override keyObject(): KeyObject {
    return this.key.publicKey;
  }

  override sign(data: Uint8Array): Promise<Uint8Array> {
    return this.key.sign(data);
  }
}

/** oidc-provider finds only what the call has brought along. Of all that it saves, only a code is stored. */
function adapterFor(model: string): Adapter {
  const ignore = (): Promise<undefined> => Promise.resolve(undefined);
  return {
    find: () => {
      const { client, decided } = exchangeOf().call;
      const known: Record<string, AdapterPayload | undefined> = {
        Client: client,
        Interaction: decided && { jti: INTERACTION_ID, params: decided.params, result: decided.result },
      };
      return Promise.resolve(known[model]);
    },
    upsert: async () => {
      const exchange = exchangeOf();
      if (model === 'AuthorizationCode') exchange.code = await exchange.call.decided?.issueCode?.();
    },
    findByUid: ignore,
    findByUserCode: ignore,
    consume: ignore,
    destroy: ignore,
    revokeByGrantId: ignore,
  };
}

/** Our session decides who is signed in. So every new request needs an interaction, and a decided one needs no more. */
function policy(): interactionPolicy.Prompt[] {
  const prompts = PROMPTS.filter((name) => name !== 'none').map(
    (name) => new interactionPolicy.Prompt({ name, requestable: true }),
  );
  const undecided = new interactionPolicy.Check('undecided', 'the user has not been asked', (context) => {
    const exchange = exchangeOf(context);
    // Every check of the request comes before the policy.
    exchange.isValid = true;
    return !exchange.call.decided;
  });
  return [new interactionPolicy.Prompt({ name: 'authority' }, undecided), ...prompts];
}

function configuration(keys: ActiveKey[]): Configuration {
  const isFapi = (): boolean => exchangeOf().call.isFapi;
  return {
    adapter: adapterFor,
    jwks: { keys: keys.map((key) => new RingKey(key)) },
    responseTypes: ['code'],
    // We have authenticated the client beforehand, since oidc-provider knows neither hashed secrets nor SPIFFE.
    clientAuthMethods: ['none'],
    pkce: { required: () => exchangeOf().call.requiresPkce },
    routes: { authorization: '/authorize', pushed_authorization_request: '/par' },
    cookies: { names: { resume: RESUME_COOKIE } },
    ttl: { Session: UNSTORED_SECONDS, Interaction: UNSTORED_SECONDS, Grant: UNSTORED_SECONDS },
    interactions: { policy: policy() },
    findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    loadExistingGrant: ({ oidc: { provider, client, account } }) => {
      const grant = new provider.Grant({ accountId: account?.accountId, clientId: client?.clientId });
      grant.addOIDCScope('openid');
      return grant;
    },
    renderError: () => undefined,
    fetch: () => Promise.reject(new Error('oidc-provider may not use the network')),
    enabledJWA: {
      requestObjectSigningAlgValues: ASSERTION_ALGORITHMS as AsymmetricSigningAlgorithm[],
      idTokenSigningAlgValues: [...SIGNING_ALGORITHMS],
      authorizationSigningAlgValues: [...SIGNING_ALGORITHMS],
    },
    features: {
      claimsParameter: { enabled: true },
      requestObjects: { enabled: true },
      jwtResponseModes: { enabled: true },
      fapi: { enabled: true, profile: () => (isFapi() ? '2.0' : undefined) },
      externalSigningSupport: { enabled: true, ack: 'experimental-01' },
      devInteractions: { enabled: false },
      dPoP: { enabled: false },
      resourceIndicators: { enabled: false },
      rpInitiatedLogout: { enabled: false },
    },
  };
}

/** Turns a refusal of oidc-provider's into one with a code from our catalogue. Any other error stays as it is. */
function fromEngine(error: unknown): unknown {
  if (!(error instanceof errors.OIDCProviderError) || !error.expose) return error;
  const description = [error.error_description ?? error.error, error.error_detail].filter(Boolean).join(': ');
  return new OAuthError(isOAuthErrorCode(error.error) ? error.error : 'invalid_request', description);
}

/** The HTTP request that stands for a call. Its host is the issuer's, whatever the caller's was. */
function toRequest(call: Call, issuer: string): IncomingMessage {
  const request = new IncomingMessage(new Socket());
  const form = new URLSearchParams(call.params).toString();
  request.headers.host = new URL(issuer).host;
  if (call.decided) {
    Object.assign(request, { method: 'GET', url: `/authorize/${INTERACTION_ID}` });
    request.headers.cookie = `${RESUME_COOKIE}=${INTERACTION_ID}`;
  } else if (call.isPushed) {
    Object.assign(request, { method: 'POST', url: '/par' });
    request.headers['content-type'] = 'application/x-www-form-urlencoded';
    request.headers['content-length'] = String(form.length);
    request.push(form);
  } else Object.assign(request, { method: 'GET', url: `/authorize?${form}` });
  request.push(null);
  return request;
}

/** A provider's keys are fixed, so a rotation needs a new one. */
export function createProvider(issuer: string, keys: ActiveKey[]): Run {
  const provider = new Provider(issuer, configuration(keys));
  const fail = (context: Pick<KoaContextWithOIDC, 'req'>, error: unknown): void => {
    exchangeOf(context).error = fromEngine(error);
  };
  provider.on('authorization.error', fail);
  provider.on('pushed_authorization_request.error', fail);
  provider.on('server_error', fail);
  provider.on('pushed_authorization_request.success', (context) => (exchangeOf(context).isValid = true));
  // Our code holds the id of its record, so it takes the place of the one that oidc-provider drew.
  provider.on('authorization.success', (context, fields = {}) => (fields.code = exchangeOf(context).code));
  provider.use(async (context, next) => {
    // The answer is read here and sent nowhere, so oidc-provider's cookies and pages never reach a browser.
    context.respond = false;
    await next().catch((error: unknown) => fail(context, error));
    const exchange = exchangeOf(context);
    exchange.isVerified = Boolean((context as KoaContextWithOIDC).oidc.trusted);
    exchange.location = context.response.get('location') || undefined;
  });

  const handle = provider.callback();
  return async (call) => {
    const request = toRequest(call, issuer);
    const exchange: Exchange = { call, isValid: false, isVerified: false };
    exchanges.set(request, exchange);
    await handle(request, new ServerResponse(request));
    return exchange;
  };
}

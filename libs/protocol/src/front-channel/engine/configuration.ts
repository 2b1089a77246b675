import type { KeyObject } from 'node:crypto';
import {
  ExternalSigningKey,
  interactionPolicy,
  type Adapter,
  type AdapterPayload,
  type AsymmetricSigningAlgorithm,
  type Configuration,
} from 'oidc-provider';
import { SIGNING_ALGORITHMS } from '#platform';
import { ASSERTION_ALGORITHMS, type ActiveKey } from '#trust';
import { PROMPTS } from './call.js';
import { COOKIES, exchangeOf, INTERACTION_ID } from './exchange.js';

/** oidc-provider's sessions, grants and interactions last for one call, so any lifetime will do. */
const UNSTORED_SECONDS = 60;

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
        // oidc-provider looks a client's id up in this and writes to what it finds. In an ordinary object, the ids
        // `constructor` and `__proto__` would find objects that the whole process shares.
        Session: { authorizations: Object.create(null) as AdapterPayload['authorizations'] },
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

export function configuration(keys: ActiveKey[]): Configuration {
  return {
    adapter: adapterFor,
    jwks: { keys: keys.map((key) => new RingKey(key)) },
    responseTypes: ['code'],
    // We have authenticated the client beforehand, since oidc-provider knows neither hashed secrets nor SPIFFE.
    clientAuthMethods: ['none'],
    pkce: { required: () => exchangeOf().call.requiresPkce },
    routes: { authorization: '/authorize', pushed_authorization_request: '/par' },
    cookies: { names: COOKIES },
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
      fapi: { enabled: true, profile: () => (exchangeOf().call.isFapi ? '2.0' : undefined) },
      externalSigningSupport: { enabled: true, ack: 'experimental-01' },
      devInteractions: { enabled: false },
      dPoP: { enabled: false },
      resourceIndicators: { enabled: false },
      rpInitiatedLogout: { enabled: false },
    },
  };
}

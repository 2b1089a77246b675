import { Provider, type Adapter, type AdapterPayload } from 'oidc-provider';
import type { Client } from '#directory';
import { overlookMetadata, type Context } from './internals.js';

export interface ProviderHooks {
  /** The client that this request has named. */
  clientOf(context: Context): Client | undefined;
}

/** oidc-provider sees a client only after we have authenticated it, and learns nothing but its id. */
function toMetadata({ clientId }: Client): AdapterPayload {
  return { client_id: clientId, token_endpoint_auth_method: 'none', grant_types: [], response_types: [] };
}

function currentContext(): Context {
  if (!Provider.ctx) throw new Error('oidc-provider was called outside a request');
  return Provider.ctx;
}

/** Tokens go through our own store. Should oidc-provider try to keep anything itself, the request fails. */
function adapterFor(model: string, hooks: ProviderHooks): Adapter {
  const refuse = (): Promise<never> => Promise.reject(new Error(`oidc-provider may not store a ${model}`));
  const findClient = (id: string): Promise<AdapterPayload | undefined> => {
    const client = hooks.clientOf(currentContext());
    return Promise.resolve(client?.clientId === id ? toMetadata(client) : undefined);
  };
  const writes = { upsert: refuse, consume: refuse, destroy: refuse, revokeByGrantId: refuse };
  return {
    ...writes,
    find: model === 'Client' ? findClient : refuse,
    findByUid: refuse,
    findByUserCode: refuse,
  };
}

/** The provider holds no key. The key ring signs, so a rotation needs no new provider. */
export function createProvider(issuer: string, hooks: ProviderHooks): Provider {
  const provider = new Provider(issuer, {
    adapter: (model) => adapterFor(model, hooks),
    jwks: { keys: [] },
    // These decide which parameters it lets through.
    clientAuthMethods: ['client_secret_post', 'private_key_jwt', 'none'],
    responseTypes: [],
    features: {
      devInteractions: { enabled: false },
      dPoP: { enabled: false },
      introspection: { enabled: true },
      revocation: { enabled: true },
    },
  });
  provider.Client.prototype.grantTypeAllowed = (type) =>
    hooks.clientOf(currentContext())?.allowedGrantTypes.some((each) => each === type) ?? false;
  // Having no keys, it would find fault with every client's ID token algorithm.
  overlookMetadata(provider, 'id_token_signed_response_alg');
  return provider;
}

// All that reaches into oidc-provider's internals is here. Its version is pinned, and internals.spec.ts
// fails when these parts change.
import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Request, Response } from 'express';
import type { KoaContextWithOIDC, Provider } from 'oidc-provider';

export type Context = KoaContextWithOIDC;
export type Stage = (context: Context, next: () => Promise<void>) => Promise<void>;

async function internal<T>(path: string): Promise<T> {
  return ((await import(`oidc-provider/lib/${path}.js`)) as { default: T }).default;
}

const current = await internal<AsyncLocalStorage<Context>>('helpers/als');

const token = await internal<Stage[]>('actions/token');

/** Each endpoint is a list of Koa middleware. */
const ENDPOINTS = {
  token,
  // These take from the token endpoint its reading of the form, and its client authentication.
  par: token.slice(0, indexOf(token, 'authenticateClient') + 1),
  device: token.slice(0, indexOf(token, 'authenticateClient') + 1),
  introspection: await internal<Stage[]>('actions/introspection'),
  revocation: await internal<Stage[]>('actions/revocation'),
};

export type EndpointName = keyof typeof ENDPOINTS;

function indexOf(stages: Stage[], name: string): number {
  const index = stages.findIndex((stage) => stage.name === name);
  if (index < 0) throw new Error(`oidc-provider no longer has the stage ${name}`);
  return index;
}

/** An endpoint's stages, with our client authentication for its own, which knows neither hashed secrets nor SPIFFE. */
export function stagesOf(endpoint: EndpointName, authenticate: Stage): Stage[] {
  const all = ENDPOINTS[endpoint];
  // From this stage on, introspection and revocation handle only tokens that oidc-provider stores, and no JWT.
  const isAboutTokens = endpoint === 'introspection' || endpoint === 'revocation';
  const stages = isAboutTokens ? all.slice(0, indexOf(all, 'rejectStructuredTokens')) : all;
  return stages
    .with(indexOf(stages, 'authenticateClient'), authenticate)
    .toSpliced(indexOf(stages, 'setWWWAuthenticateHeader'), 1);
}

/** Runs stages as oidc-provider's router would, but lets errors out, so that ours and its own are answered alike. */
export async function runStages(
  provider: Provider,
  route: EndpointName,
  stages: Stage[],
  http: { request: Request; response: Response; state: object },
): Promise<Context> {
  const context = provider.createContext(http.request, http.response) as Context;
  Object.assign(context, { _matchedRouteName: route, state: http.state });
  Object.assign(context, {
    oidc: new (provider.OIDCContext as unknown as new (of: Context) => object)(context),
  });
  const from = async (index: number): Promise<void> => stages[index]?.(context, () => from(index + 1));
  await current.run(context, from, 0);
  return context;
}

/** Switches off the validation of one field of client metadata. */
export function overlookMetadata(provider: Provider, field: string): void {
  type Invalidate = (this: unknown, message: string) => void;
  const { prototype } = (provider.Client as unknown as { Schema: { prototype: { invalidate: Invalidate } } })
    .Schema;
  const { invalidate } = prototype;
  prototype.invalidate = function (message) {
    if (!message.startsWith(`${field} `)) invalidate.call(this, message);
  };
}

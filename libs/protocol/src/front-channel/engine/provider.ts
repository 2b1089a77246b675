// oidc-provider is slow to load. Only this file leads to it, and `Engine` imports this file when it is first needed.
import { ServerResponse } from 'node:http';
import { errors, Provider, type KoaContextWithOIDC } from 'oidc-provider';
import { isOAuthErrorCode, OAuthError } from '#platform';
import type { ActiveKey } from '#trust';
import type { Run } from './call.js';
import { configuration } from './configuration.js';
import { exchangeOf, toRequest } from './exchange.js';

/** Turns a refusal of oidc-provider's into one with a code from our catalogue. Any other error stays as it is. */
function fromEngine(error: unknown): unknown {
  if (!(error instanceof errors.OIDCProviderError) || !error.expose) return error;
  const description = [error.error_description ?? error.error, error.error_detail].filter(Boolean).join(': ');
  return new OAuthError(isOAuthErrorCode(error.error) ? error.error : 'invalid_request', description);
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
    await handle(request, new ServerResponse(request));
    return exchangeOf({ req: request });
  };
}

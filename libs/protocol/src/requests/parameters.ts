import { OAuthError } from '#platform';
import type { ClientRequest } from './oauth-call.js';

const MAX_PARAMETER_BYTES = 2048;

export function required({ params }: ClientRequest, name: string, maxBytes = Infinity): string {
  const value = params[name];
  if (typeof value !== 'string')
    throw new OAuthError('invalid_request', `missing required parameter ${name}`);
  if (Buffer.byteLength(value) > maxBytes)
    throw new OAuthError('invalid_request', `${name} is over the limit of ${maxBytes} bytes`);
  return value;
}

/** The distinct words in some parameters, each of which may be absent, repeated or space-separated. */
export function words({ params }: Pick<ClientRequest, 'params'>, ...names: string[]): string[] {
  return [
    ...new Set(names.flatMap((name) => params[name] ?? []).flatMap((value) => value.split(/\s+/))),
  ].filter(Boolean);
}

/** RFC 6749 §3.1: an empty parameter counts as absent, and none may be repeated. */
export function optional(
  { params }: Pick<ClientRequest, 'params'>,
  name: string,
  maxBytes = MAX_PARAMETER_BYTES,
): string | undefined {
  const value = params[name];
  if (Array.isArray(value)) throw new OAuthError('invalid_request', `${name} must not be repeated`);
  if (value && Buffer.byteLength(value) > maxBytes)
    throw new OAuthError('invalid_request', `${name} is over the limit of ${maxBytes} bytes`);
  return value || undefined;
}

export function queryOf({ query }: { query: unknown }): Pick<ClientRequest, 'params'> {
  return { params: query as ClientRequest['params'] };
}

/** RFC 6749 §3.1.2: the URI's own query stays as it was registered. */
export function withParameters(uri: string, fields: [string, string][]): URL {
  const target = new URL(uri);
  target.search = [target.search, new URLSearchParams(fields).toString()].filter(Boolean).join('&');
  return target;
}

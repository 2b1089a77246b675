import { OAuthError } from '#http';
import type { ClientRequest } from './oauth-call.js';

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

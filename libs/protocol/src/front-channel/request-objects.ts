import { Injectable } from '@nestjs/common';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { OAuthError } from '#platform';
import { ClientKeys, FAPI_ALGORITHMS } from '#trust';
import type { Asked } from '../requests/index.js';
import { Engine } from './engine/engine.js';

function toText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** The parameters in a request object, as a query would have them. The signature is not looked at. */
export function parametersIn(request: string): Asked['params'] {
  try {
    return Object.fromEntries(
      Object.entries(decodeJwt(request))
        .filter(([, value]) => value !== null)
        .map(([name, value]) => [name, Array.isArray(value) ? value.map(toText) : toText(value)]),
    );
  } catch {
    return {};
  }
}

function algorithmOf(request: string): string | undefined {
  try {
    return decodeProtectedHeader(request).alg;
  } catch {
    return undefined;
  }
}

/** Signed authorization requests (RFC 9101). */
@Injectable()
export class RequestObjects {
  constructor(
    private readonly engine: Engine,
    private readonly keys: ClientKeys,
  ) {}

  /** The request that the client signed. §6.3: the parameters beside the object do not count. */
  async open(asked: Asked, request: string, isPushed: boolean): Promise<Asked> {
    const { client } = asked;
    if (!client.jwks && !client.jwksUri)
      throw new OAuthError('request_not_supported', 'a request object needs a client with jwks or jwksUri');
    if (client.profile === 'fapi2' && !FAPI_ALGORITHMS.includes(algorithmOf(request) ?? ''))
      throw new OAuthError(
        'invalid_request_object',
        `the request object must be a JWT that is signed with ${FAPI_ALGORITHMS.join(' or ')}`,
      );
    await this.keys
      .check(client, (keys) => this.engine.verify(asked, request, keys, isPushed))
      .catch((error: unknown) => {
        const areKeysUnusable =
          error instanceof OAuthError && ['invalid_client', 'invalid_client_metadata'].includes(error.code);
        if (!areKeysUnusable) throw error;
        const reason = typeof error.cause === 'string' ? error.cause : error.message;
        throw new OAuthError('invalid_request_object', "the client's keys cannot be used", reason);
      });
    return { client, params: parametersIn(request) };
  }
}

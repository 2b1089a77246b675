import type { JsonWebKey } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import {
  allowedDestination,
  CONFIG,
  DocumentCache,
  invalidClient,
  OutboundRefusal,
  Problem,
  type AllowList,
  type Config,
} from '#platform';
import type { Holder, KeySet } from './bindings.js';
import { fetchKeySet } from './key-sets.js';

type KeySource = Pick<Holder, 'jwks' | 'jwksUri'>;

/** A client's public keys: those in its `jwks`, or those that it publishes at its `jwksUri`. */
@Injectable()
export class ClientKeys {
  private readonly allow: AllowList;
  private readonly published: DocumentCache<KeySet>;

  constructor(@Inject(CONFIG) config: Config) {
    this.allow = { setting: 'outbound.allow', patterns: config.outbound.allow };
    this.published = new DocumentCache((url) => fetchKeySet(url, this.allow));
  }

  /**
   * Undefined for a client without keys. A `kid` that is not among the cached keys has them fetched again.
   * Throws `invalid_client` for a `jwksUri` that is of no use, and an `UnavailableError` while its host is down.
   */
  async of({ jwks, jwksUri }: KeySource, kid?: string): Promise<{ keys: JsonWebKey[] } | undefined> {
    if (!jwksUri) return jwks;
    const cached = await usable(this.published.get(jwksUri));
    const isKnown = kid === undefined || cached.keys.some((key) => key.kid === kid);
    return isKnown ? cached : usable(this.published.latest(jwksUri));
  }

  /**
   * Runs a check that throws if the keys do not fit, and then once more if the client has published newer ones.
   * Unlike {@link of}, this notices a new key that has no `kid`, or the `kid` of the key that it replaces.
   */
  async check<T>(client: KeySource, attempt: (keys: KeySet) => Promise<T>): Promise<T> {
    const cached = (await this.of(client)) ?? { keys: [] };
    try {
      return await attempt(cached);
    } catch (error) {
      const latest = client.jwksUri ? await usable(this.published.latest(client.jwksUri)) : cached;
      if (latest === cached) throw error;
      return attempt(latest);
    }
  }

  /** Refuses a `jwksUri` that would never be fetched. It does not use the network. */
  checkUri({ jwksUri }: KeySource): void {
    try {
      if (jwksUri) allowedDestination(jwksUri, this.allow);
    } catch (error) {
      throw error instanceof OutboundRefusal ? Problem.ofField('jwksUri', error.message) : error;
    }
  }
}

function usable(fetching: Promise<KeySet>): Promise<KeySet> {
  return fetching.catch((error: unknown) => {
    throw error instanceof OutboundRefusal ? invalidClient(`the jwksUri ${error.message}`) : error;
  });
}

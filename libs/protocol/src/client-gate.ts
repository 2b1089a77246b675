import { Injectable } from '@nestjs/common';
import { ClientRegistry, ClientSecrets, isGuessable, liveSecrets, type Client } from '#clients';
import { LIMITS } from '#http';
import { addressKey, RateLimiter } from '#rate-limit';
import { denies } from '#revocation';
import type { Credentials } from './basic-credentials.js';
import type { OAuthCall } from './oauth-call.js';
import { invalidClient, OAuthError } from './oauth-error.js';

/** The client that a request names, and what it offers as proof. */
export interface Claim {
  client: Client;
  method: 'client_secret_basic' | 'client_secret_post';
  secrets: string[];
}

const MAX_KNOWN_CALLERS = 10_000;

/** Our part of client authentication: finding the client, checking its secret, and counting its requests. */
@Injectable()
export class ClientGate {
  /** Clients with a short secret, each with an address from which it has authenticated. */
  private readonly knownCallers = new Set<string>();

  constructor(
    private readonly registry: ClientRegistry,
    private readonly secrets: ClientSecrets,
    private readonly limiter: RateLimiter,
  ) {}

  async identify(call: OAuthCall, readings: Credentials[], method: Claim['method']): Promise<Claim> {
    call.claimed.clientId = readings[0]?.clientId;
    for (const { clientId, secret } of readings) {
      if (Buffer.byteLength(clientId) > LIMITS.idBytes)
        throw new OAuthError('invalid_request', `client_id is over the limit of ${LIMITS.idBytes} bytes`);
      const found = await this.registry.find(clientId);
      if (!found) continue;
      call.claimed.clientId = clientId;
      if (Buffer.byteLength(secret) > LIMITS.secretBytes)
        throw new OAuthError(
          'invalid_request',
          `client_secret is over the limit of ${LIMITS.secretBytes} bytes`,
        );
      if (found.entries.some((entry) => denies(entry, call.startedAt)))
        throw invalidClient('the client is disabled');
      return {
        client: found.client,
        method,
        secrets: [...new Set(readings.map((reading) => reading.secret))],
      };
    }
    throw invalidClient(readings.length > 0 ? 'unknown client' : 'no client credentials');
  }

  /**
   * A long secret is always checked, since nobody can guess it: wrong ones from a stranger never shut its client out.
   * Guesses at a short one are limited by address, less tightly for one from which the client has authenticated.
   */
  async checkSecret(call: OAuthCall, { client, method, secrets }: Claim): Promise<boolean> {
    const { clientId, tokenEndpointAuthMethod: registered = method } = client;
    if (registered !== method) throw invalidClient(`the client is registered for ${registered}`);
    const check = (): Promise<boolean> =>
      this.secrets.matches(clientId, liveSecrets(client.secrets, call.startedAt), secrets);
    if (!secrets.some(isGuessable)) return check();

    const caller = `secret ${addressKey(call.origin)} ${clientId}`;
    const isKnown = this.knownCallers.has(caller);
    if (!(await this.limiter.guess({ key: caller, isKnown }, check, Boolean))) return false;
    if (this.knownCallers.size >= MAX_KNOWN_CALLERS) this.knownCallers.clear();
    this.knownCallers.add(caller);
    return true;
  }

  /** Only now does a request count against the client. Anyone can name a public one, so there the address counts too. */
  async spendAllowance(call: OAuthCall, { clientId, confidential }: Client, route: string): Promise<void> {
    await this.limiter.spend('token', `${route} ${confidential ? '' : addressKey(call.origin)} ${clientId}`);
  }
}

import type { Client } from '#directory';

/** What a client's settings demand of its authorization requests. */
export interface Safeguards {
  isFapi: boolean;
  requiresPkce: boolean;
  requiresPushing: boolean;
  requiresSigning: boolean;
}

export function safeguardsOf(client: Client): Safeguards {
  const isFapi = client.profile === 'fapi2';
  return {
    isFapi,
    requiresPkce: isFapi || client.requirePkce !== false,
    requiresPushing: isFapi || Boolean(client.requirePushedRequests),
    requiresSigning: Boolean(client.requireSignedRequestObject),
  };
}

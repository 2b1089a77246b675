import type { Request } from 'express';
import type { Client } from '#directory';
import { originOf, type Origin } from '#platform';

/** What is known of one request to an OAuth endpoint. It fills in as checks pass, so that a refusal can be audited. */
export interface OAuthCall {
  readonly origin: Origin;
  readonly startedAt: Date;
  /** What the caller said, proven or not. */
  claimed: { clientId?: string; username?: string; subjectId?: string; grantType?: string };
  /** Set once the caller has proved who they are, or has named a public client. */
  admitted: boolean;
  /** Set once a limit of its own bounds the request, so that its refusal need not fit the budget of its address. */
  alwaysStored?: boolean;
}

/** A client that has authenticated. */
export interface ClientCaller {
  client: Client;
  /** Whose limits the request counts against. Anyone can name a public client, so there the address counts too. */
  allowance: string;
  /** Of the certificate, if that is how it authenticated. */
  thumbprint?: string;
  spiffeId?: string;
}

/** A form from a client that has been admitted. */
export interface ClientRequest extends ClientCaller {
  call: OAuthCall;
  request: Request;
  /** A parameter that was sent more than once is a list. */
  params: Record<string, string | string[] | undefined>;
}

/** What a client asks for, whether it sent that itself or through a browser. */
export type Asked = Pick<ClientRequest, 'client' | 'params'>;

const CALL = Symbol('OAuth call');

export function oauthCallOf(request: Request & { [CALL]?: OAuthCall }): OAuthCall {
  return (request[CALL] ??= {
    origin: originOf(request),
    startedAt: new Date(),
    claimed: {},
    admitted: false,
  });
}

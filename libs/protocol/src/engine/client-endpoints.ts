import { Inject, Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Provider } from 'oidc-provider';
import { CONFIG, invalidClient, RateLimiter, refuseCompressed, type Config } from '#platform';
import { ClientAuthenticator } from '../client-authentication/index.js';
import {
  allowOrigin,
  oauthCallOf,
  TokenDeposits,
  words,
  type ClientCaller,
  type ClientRequest,
  type OAuthCall,
  type Settle,
} from '../requests/index.js';
import { runStages, stagesOf, type Context, type EndpointName, type Stage } from './internals.js';
import { createProvider } from './provider.js';

interface State {
  call: OAuthCall;
  request: Request;
  caller?: ClientCaller;
  settleDeposit?: Settle;
  answer?: object;
}

/** RFC 8707 §2 and RFC 8693 §2.1. Every grant takes them, any number of times. */
const AUDIENCE_PARAMETERS = ['resource', 'audience'];

function stateOf(context: Context): State {
  return context.state;
}

function paramsOf(context: Context): ClientRequest['params'] {
  return context.oidc.params as ClientRequest['params'];
}

function toClientRequest(context: Context): ClientRequest {
  const { call, request, caller } = stateOf(context);
  if (!caller) throw new Error('No client has authenticated');
  return { ...caller, call, request, params: paramsOf(context) };
}

/** The endpoints at which a client authenticates. oidc-provider parses the form, and picks the grant. */
@Injectable()
export class ClientEndpoints {
  private readonly provider: Provider;
  private readonly stages: Record<EndpointName, Stage[]>;

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly authenticator: ClientAuthenticator,
    private readonly limiter: RateLimiter,
    private readonly deposits: TokenDeposits,
  ) {
    this.provider = createProvider(config.issuer, { clientOf: (context) => stateOf(context).caller?.client });
    const admit: Stage = (context, next) => this.admit(context).then(next);
    this.stages = {
      token: stagesOf('token', admit),
      introspection: stagesOf('introspection', admit),
      revocation: stagesOf('revocation', admit),
      par: stagesOf('par', admit),
      device: stagesOf('device', admit),
    };
  }

  registerGrant(
    type: string,
    parameters: string[],
    handle: (request: ClientRequest) => Promise<object>,
  ): void {
    const handler = async (context: Context): Promise<void> => {
      stateOf(context).answer = await handle(toClientRequest(context));
    };
    this.provider.registerGrantType(
      type,
      handler,
      [...parameters, 'scope', ...AUDIENCE_PARAMETERS],
      AUDIENCE_PARAMETERS,
    );
  }

  /** The answer of the grant that the request asks for. */
  async token(request: Request, response: Response): Promise<object | undefined> {
    return stateOf(await this.run('token', request, response)).answer;
  }

  /** The form of a request about a token, once its client has authenticated. */
  async authenticate(
    endpoint: 'introspection' | 'revocation',
    request: Request,
    response: Response,
  ): Promise<ClientRequest> {
    return toClientRequest(await this.run(endpoint, request, response));
  }

  /** The whole form of a request that begins a sign-in, once its client has authenticated. */
  async begin(endpoint: 'par' | 'device', request: Request, response: Response): Promise<ClientRequest> {
    const context = await this.run(endpoint, request, response);
    return { ...toClientRequest(context), params: context.oidc.body as ClientRequest['params'] };
  }

  private async run(endpoint: EndpointName, request: Request, response: Response): Promise<Context> {
    refuseCompressed(request);
    const state: State = { call: oauthCallOf(request), request };
    const http = { request, response, state };
    const context = await runStages(this.provider, endpoint, this.stages[endpoint], http).catch(
      async (error: unknown) => {
        await state.settleDeposit?.(error);
        throw error;
      },
    );
    await state.settleDeposit?.();
    return context;
  }

  private async admit(context: Context): Promise<void> {
    const state = stateOf(context);
    const { call, request } = state;
    const params = paramsOf(context);
    const { route } = context.oidc;
    if (typeof params.grant_type === 'string')
      call.claimed.grantType = params.grant_type = params.grant_type.trim();
    const { client } = (state.caller = await this.authenticator.authenticate(
      call,
      request,
      params as Record<string, string | undefined>,
    ));
    // RFC 7662 §2.1. A resource server may ask about every request that it gets, so introspection is not counted.
    if (route === 'introspection' && !client.confidential)
      throw invalidClient('introspection needs a confidential client');
    call.admitted = true;
    allowOrigin(request, client);
    if (route !== 'introspection') {
      call.alwaysStored = client.confidential;
      await this.limiter.spend('token', `${route} ${state.caller.allowance}`);
    }
    if (route === 'token' && !client.confidential)
      state.settleDeposit = await this.deposits.take(toClientRequest(context));

    const known = await this.provider.Client.find(client.clientId);
    if (known) context.oidc.entity('Client', known);
    params.client_id = client.clientId;
    if (typeof params.scope === 'string') params.scope = words({ params }, 'scope').join(' ') || undefined;
  }
}

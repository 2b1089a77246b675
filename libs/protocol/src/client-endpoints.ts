import { Inject, Injectable } from '@nestjs/common';
import type { Request, Response } from 'express';
import type { Provider } from 'oidc-provider';
import { CONFIG, type Config } from '#config';
import { readBasicCredentials } from './basic-credentials.js';
import { ClientGate, type Claim } from './client-gate.js';
import { oauthCallOf, type ClientRequest, type OAuthCall } from './oauth-call.js';
import { invalidClient, OAuthError } from './oauth-error.js';
import { words } from './parameters.js';
import { createProvider, PLACEHOLDER_SECRET } from './provider.js';
import { runStages, stagesOf, type Context, type EndpointName, type Stage } from './upstream.js';

interface State {
  call: OAuthCall;
  claim?: Claim;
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

function claimOf(context: Context): Claim {
  const { claim } = stateOf(context);
  if (!claim) throw new Error('No client has been identified');
  return claim;
}

function toClientRequest(context: Context): ClientRequest {
  return { call: stateOf(context).call, client: claimOf(context).client, params: paramsOf(context) };
}

/** The endpoints at which a client authenticates. oidc-provider parses the form, authenticates, and picks the grant. */
@Injectable()
export class ClientEndpoints {
  private readonly provider: Provider;
  private readonly stages: Record<EndpointName, Stage[]>;

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly gate: ClientGate,
  ) {
    this.provider = createProvider(config.issuer, {
      clientOf: (context) => stateOf(context).claim?.client,
      checkSecret: (context) => gate.checkSecret(stateOf(context).call, claimOf(context)),
    });
    const identify: Stage = (context, next) => this.identify(context).then(next);
    const admit: Stage = (context, next) => this.admit(context).then(next);
    this.stages = {
      token: stagesOf('token', identify, admit),
      introspection: stagesOf('introspection', identify, admit),
      revocation: stagesOf('revocation', identify, admit),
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

  private run(endpoint: EndpointName, request: Request, response: Response): Promise<Context> {
    const state: State = { call: oauthCallOf(request) };
    return runStages(this.provider, endpoint, this.stages[endpoint], { request, response, state });
  }

  /** Reads the credentials as clients really send them, and leaves oidc-provider a form that it accepts. */
  private async identify(context: Context): Promise<void> {
    const state = stateOf(context);
    const params = paramsOf(context) as Record<string, string | undefined>;
    const header = context.headers.authorization;
    if (typeof params.grant_type === 'string')
      state.call.claimed.grantType = params.grant_type = params.grant_type.trim();

    if (header === undefined) {
      const clientId = (params.client_id = params.client_id?.trim());
      const readings = clientId ? [{ clientId, secret: params.client_secret ?? '' }] : [];
      state.claim = await this.gate.identify(state.call, readings, 'client_secret_post');
      return;
    }
    const readings = readBasicCredentials(header);
    if (readings.length === 0) throw invalidClient('the Authorization header is not Basic');
    state.claim = await this.gate.identify(state.call, readings, 'client_secret_basic');
    const { client, secrets } = state.claim;
    if ((params.client_id ?? client.clientId).trim() !== client.clientId) {
      throw new OAuthError('invalid_request', 'client_id differs from the Authorization header');
    }
    params.client_id = client.clientId;
    // Some libraries send a public client's id in the header, with an empty secret.
    if (!client.confidential && secrets[0] === '') delete context.headers.authorization;
    else
      context.headers.authorization = `Basic ${btoa(`${encodeURIComponent(client.clientId)}:${PLACEHOLDER_SECRET}`)}`;
  }

  private async admit(context: Context): Promise<void> {
    const { call, client, params } = toClientRequest(context);
    // RFC 7662 §2.1. A resource server may ask about every request that it gets, so introspection is not counted.
    const isIntrospection = context.oidc.route === 'introspection';
    if (isIntrospection && !client.confidential)
      throw invalidClient('introspection needs a confidential client');
    call.admitted = true;
    if (!isIntrospection) await this.gate.spendAllowance(call, client, context.oidc.route);
    if (typeof params.scope === 'string') params.scope = words({ params }, 'scope').join(' ') || undefined;
  }
}

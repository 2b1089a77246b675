import { Controller, Get, Inject, Post, Req, Res } from '@nestjs/common';
import type { Request, Response } from 'express';
import { ClientRegistry, isRegisteredUri } from '#directory';
import { Audit, Browser, CONFIG, OAuthError, originOf, PageRoute, Pages, type Config } from '#platform';
import { LoginFlows, Sessions, type Demand, type SignedIn } from '#sign-in';
import { Codes } from '#tokens';
import { errorText, optional, queryOf, withParameters } from '../requests/index.js';
import { readReturnAddress, type ReturnAddress } from './authorization-parameters.js';
import { AuthorizationRequests, PUSHED_PREFIX, type CheckedRequest } from './authorization-requests.js';
import { formPostView } from './views.js';

const REFUSALS = {
  access_denied: 'the user did not allow it',
  login_required: 'the user must sign in',
  consent_required: 'the user must be asked for consent',
  unmet_authentication_requirements: 'the user did not show a second factor',
};

function toDemand(clientId: string, request: CheckedRequest): Demand<CheckedRequest> {
  const { scope, audience, prompts, loginHint, subjectId } = request;
  const maxAge = prompts.includes('login') || prompts.includes('select_account') ? 0 : request.maxAge;
  const notBefore = maxAge === undefined ? undefined : Date.now() - maxAge * 1000;
  return {
    purpose: 'code',
    payload: request,
    clientId,
    scope,
    audience,
    loginHint,
    subjectId,
    notBefore,
    askAgain: prompts.includes('consent'),
    silent: prompts.includes('none'),
  };
}

/** RFC 6749 §4.1. */
@Controller('authorize')
export class AuthorizeController {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly requests: AuthorizationRequests,
    private readonly clients: ClientRegistry,
    private readonly flows: LoginFlows,
    private readonly sessions: Sessions,
    private readonly codes: Codes,
    private readonly browser: Browser,
    private readonly pages: Pages,
    private readonly audit: Audit,
  ) {
    flows.register<CheckedRequest>('code', {
      grant: (response, demand, user) => this.grant(response, demand, user),
      refuse: (response, { payload, clientId }, error) =>
        this.refuse(response, payload, clientId, new OAuthError(error, REFUSALS[error])),
    });
  }

  @Get()
  @PageRoute()
  async authorize(@Req() request: Request, @Res() response: Response): Promise<void> {
    const query = queryOf(request);
    const client = await this.clients.findEnabled(optional(query, 'client_id', 256)?.trim() ?? '');
    if (!client) throw new OAuthError('invalid_request', 'the application is unknown or disabled');
    const requestUri = optional(query, 'request_uri');
    if (requestUri?.startsWith(PUSHED_PREFIX))
      return this.flows.start(
        request,
        response,
        toDemand(client.clientId, await this.requests.takePushed(client.clientId, requestUri)),
      );

    const address = readReturnAddress({ client, ...query });
    const checked = await this.requests.check({ client, ...query }).catch((error: unknown) => {
      if (error instanceof OAuthError) return error;
      throw error;
    });
    await (checked instanceof OAuthError
      ? this.refuse(response, address, client.clientId, checked)
      : this.flows.start(request, response, toDemand(client.clientId, checked)));
  }

  /** A POST from another site comes without our cookies. The GET has them. */
  @Post()
  @PageRoute()
  async authorizeByPost(@Req() request: Request, @Res() response: Response): Promise<void> {
    this.pages.redirect(response, `/authorize?${(await this.browser.foreignForm(request)).toString()}`);
  }

  private async grant(
    response: Response,
    { payload, clientId = '', scope, audience }: Demand<CheckedRequest>,
    { session, subject }: SignedIn,
  ): Promise<void> {
    const { subjectId, sessionId, amr } = session;
    if (!isRegisteredUri((await this.clients.findEnabled(clientId))?.redirectUris, payload.redirectUri))
      throw new OAuthError('invalid_request', "the redirect_uri is no longer one of the application's");
    await this.sessions.join(session, clientId);
    const fields = {
      clientId,
      subjectId,
      scope,
      audience,
      sessionId,
      amr,
      tenant: subject.user.tenant,
      authenticatedAt: new Date(session.authenticatedAt),
      conditions: payload.conditions,
    };
    const { value } = await this.codes.issue(
      'authorization_code',
      fields,
      this.config.authorizationCodeLifetime,
      originOf(response.req),
    );
    this.answer(response, payload, { code: value });
  }

  private async refuse(
    response: Response,
    address: ReturnAddress,
    clientId: string | undefined,
    { code, message }: OAuthError,
  ): Promise<void> {
    await this.audit.record({
      event: 'authorize.refused',
      outcome: 'failure',
      origin: originOf(response.req),
      clientId,
      reason: message,
      details: { error: code },
    });
    this.answer(response, address, { error: code, error_description: errorText(message) });
  }

  private answer(
    response: Response,
    { redirectUri, state, formPost }: ReturnAddress,
    result: Record<string, string>,
  ): void {
    // RFC 9207.
    const fields = Object.entries({ ...result, ...(state && { state }), iss: this.config.issuer });
    if (formPost) this.pages.send(response, formPostView(redirectUri, fields));
    else this.pages.redirect(response, withParameters(redirectUri, fields));
  }
}

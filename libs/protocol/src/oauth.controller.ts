import { All, Controller, Req, Res, UseFilters } from '@nestjs/common';
import type { Request, Response } from 'express';
import { OAuthError, Problem, Public, sendJson } from '#http';
import { Limited } from '#rate-limit';
import { ClientEndpoints } from './client-endpoints.js';
import { oauthCallOf } from './oauth-call.js';
import { OAuthErrorFilter } from './oauth-error.filter.js';
import { PresentedTokens } from './presented-tokens.js';
import { Userinfo } from './userinfo.js';

function allow(request: Request, response: Response, ...methods: string[]): void {
  if (methods.includes(request.method)) return;
  response.setHeader('Allow', methods.join(', '));
  throw new Problem(405, `use ${methods.join(' or ')}`);
}

/** Public in that no operator's credential is needed: each route authenticates its client or token itself. */
@Controller()
@UseFilters(OAuthErrorFilter)
export class OAuthController {
  constructor(
    private readonly endpoints: ClientEndpoints,
    private readonly tokens: PresentedTokens,
    private readonly users: Userinfo,
  ) {}

  @All('token')
  @Public()
  async token(@Req() request: Request, @Res() response: Response): Promise<void> {
    allow(request, response, 'POST');
    sendJson(response, 200, await this.endpoints.token(request, response));
  }

  @All('introspect')
  @Public()
  async introspect(@Req() request: Request, @Res() response: Response): Promise<void> {
    allow(request, response, 'POST');
    sendJson(
      response,
      200,
      await this.tokens.introspect(await this.endpoints.authenticate('introspection', request, response)),
    );
  }

  @All('revoke')
  @Public()
  async revoke(@Req() request: Request, @Res() response: Response): Promise<void> {
    allow(request, response, 'POST');
    await this.tokens.revoke(await this.endpoints.authenticate('revocation', request, response));
    response.writeHead(200, { 'Content-Length': 0 }).end();
  }

  @All('userinfo')
  @Public()
  async userinfo(@Req() request: Request, @Res() response: Response): Promise<void> {
    allow(request, response, 'GET', 'POST');
    sendJson(response, 200, await this.users.answer(request));
  }

  /** No grant uses it, so discovery leaves it out. A client that comes anyway is told why. */
  @All('authorize')
  @Public()
  @Limited('authorize')
  authorize(@Req() request: Request): never {
    // It has its own limit, and takes no credential that could be counted as a failure.
    oauthCallOf(request).admitted = true;
    throw new OAuthError(
      'unsupported_response_type',
      'this server has no browser flow: use the token endpoint',
    );
  }
}

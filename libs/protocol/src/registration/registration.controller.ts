import { Controller, Post, Req, Res, UseFilters } from '@nestjs/common';
import type { Request, Response } from 'express';
import { ClientAdmin, Invites } from '#directory';
import { bearerCredential, OAuthError, parseInput, Problem, Public, readJson, sendJson } from '#platform';
import { OAuthErrorFilter } from '../back-channel/index.js';
import { oauthCallOf } from '../requests/index.js';
import { metadata, toClient, toMetadata } from './client-metadata.js';

function invalidInvite(): OAuthError {
  return new OAuthError('invalid_token', 'the invite is missing, unknown, expired or used up').with({
    'WWW-Authenticate': 'Bearer error="invalid_token"',
  });
}

/** RFC 7591, with an invite as the initial access token. There is no open registration. */
@Controller()
@UseFilters(OAuthErrorFilter)
export class RegistrationController {
  constructor(
    private readonly invites: Invites,
    private readonly clients: ClientAdmin,
  ) {}

  @Post('register')
  @Public()
  async register(@Req() request: Request, @Res() response: Response): Promise<void> {
    const invite = await this.invites.find('client', bearerCredential(request) ?? '');
    if (!invite) throw invalidInvite();
    const client = await readJson(request)
      .then((body) => {
        const fields = toClient(invite.template, parseInput(metadata, body));
        return this.invites.redeem(invite, oauthCallOf(request).origin, (caller) =>
          this.clients.create(fields, caller),
        );
      })
      .catch((error: unknown) => {
        throw error instanceof Problem && error.errors
          ? new OAuthError('invalid_client_metadata', error.message)
          : error;
      });
    if (!client) throw invalidInvite();
    sendJson(response, 201, toMetadata(client));
  }
}

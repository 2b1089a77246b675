import { randomUUID } from 'node:crypto';
import { Controller, Post, Req, Res, UseFilters } from '@nestjs/common';
import type { Request, Response } from 'express';
import { z } from 'zod';
import {
  authMethodsOf,
  ClientAdmin,
  Invites,
  newClient,
  type ClientTemplate,
  type NewClient,
} from '#directory';
import {
  bearerCredential,
  OAuthError,
  parseInput,
  Problem,
  Public,
  readJson,
  sendJson,
  setOf,
} from '#platform';
import { toEpochSeconds } from '#tokens';
import { OAuthErrorFilter } from '../back-channel/index.js';
import { oauthCallOf } from '../requests/index.js';

/** RFC 7591 §2: what is not understood is ignored. */
const metadata = z.object({
  client_name: z.string().optional(),
  grant_types: newClient.shape.allowedGrantTypes.optional(),
  scope: z.string().optional(),
  redirect_uris: setOf(z.string()).optional(),
  token_endpoint_auth_method: z.string().optional(),
  jwks: z.unknown().optional(),
  jwks_uri: z.never('is not supported: send the keys in jwks').optional(),
});

function narrowed(
  name: string,
  offered: string[] | undefined,
  asked: string[] | undefined,
): string[] | undefined {
  const beyond = asked?.find((each) => !offered?.includes(each));
  if (beyond === undefined) return asked ?? offered;
  throw new OAuthError(
    name === 'redirect_uris' ? 'invalid_redirect_uri' : 'invalid_client_metadata',
    `${name} holds more than the invite allows`,
  );
}

/** The template, less what the client does not want. Of its own it adds only a name and its keys. */
function toClient(template: ClientTemplate, asked: z.output<typeof metadata>): NewClient {
  const { tokenEndpointAuthMethod: fixed, confidential = fixed !== 'none' } = template;
  const methods =
    fixed || !confidential || template.jwks
      ? authMethodsOf({ ...template, confidential })
      : ['client_secret_basic', 'client_secret_post', 'private_key_jwt'];
  if (asked.jwks !== undefined && template.certificateBindings)
    throw new OAuthError(
      'invalid_client_metadata',
      'jwks cannot be added to an invite that names certificates',
    );
  const method = asked.token_endpoint_auth_method;
  if (method) narrowed('token_endpoint_auth_method', methods, [method]);
  const allowedGrantTypes = narrowed('grant_types', template.allowedGrantTypes, asked.grant_types);
  // That scope comes with the grant.
  const isImplied = (scope: string): boolean =>
    scope === 'offline_access' && Boolean(allowedGrantTypes?.includes('refresh_token'));
  const scopes = asked.scope?.split(/\s+/).filter((scope) => scope && !isImplied(scope));
  return parseInput(newClient, {
    clientId: randomUUID(),
    displayName: asked.client_name,
    jwks: asked.jwks,
    tokenEndpointAuthMethod: method,
    ...template,
    allowedGrantTypes,
    allowedScopes: narrowed('scope', template.allowedScopes, scopes),
    redirectUris: narrowed('redirect_uris', template.redirectUris, asked.redirect_uris),
  });
}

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
    sendJson(response, 201, {
      client_id: client.clientId,
      client_id_issued_at: toEpochSeconds(new Date(client.createdAt)),
      ...(client.clientSecret && { client_secret: client.clientSecret, client_secret_expires_at: 0 }),
      client_name: client.displayName,
      grant_types: client.allowedGrantTypes,
      response_types: client.allowedGrantTypes.includes('authorization_code') ? ['code'] : [],
      scope: client.allowedScopes.join(' '),
      redirect_uris: client.redirectUris ?? [],
      token_endpoint_auth_method: authMethodsOf(client)[0],
      jwks: client.jwks,
    });
  }
}

import { Controller, Get, Header, Inject } from '@nestjs/common';
import { AUTH_METHODS, GRANT_TYPES } from '#clients';
import { CONFIG, SIGNING_ALGORITHMS, type Config } from '#config';
import { Public } from '#http';

/** oidc-provider's own document takes its URLs from the Host header, and lists flows that are not served. */
@Controller('.well-known')
export class DiscoveryController {
  constructor(@Inject(CONFIG) private readonly config: Config) {}

  @Get(['openid-configuration', 'oauth-authorization-server'])
  @Public()
  @Header('Cache-Control', 'public, max-age=300')
  @Header('Access-Control-Allow-Origin', '*')
  get(): object {
    const { issuer } = this.config;
    return {
      issuer,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/jwks`,
      userinfo_endpoint: `${issuer}/userinfo`,
      introspection_endpoint: `${issuer}/introspect`,
      revocation_endpoint: `${issuer}/revoke`,
      grant_types_supported: GRANT_TYPES,
      response_types_supported: [],
      subject_types_supported: ['public'],
      scopes_supported: ['openid', 'offline_access', 'profile', 'email', 'phone'],
      claims_supported: [
        'iss',
        'sub',
        'aud',
        'exp',
        'iat',
        'auth_time',
        'name',
        'preferred_username',
        'email',
      ],
      id_token_signing_alg_values_supported: SIGNING_ALGORITHMS,
      token_endpoint_auth_methods_supported: AUTH_METHODS,
      revocation_endpoint_auth_methods_supported: AUTH_METHODS,
      introspection_endpoint_auth_methods_supported: AUTH_METHODS.filter((method) => method !== 'none'),
    };
  }
}

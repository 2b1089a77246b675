import { Controller, Get, Header, Inject } from '@nestjs/common';
import { AUTH_METHODS, GRANT_TYPES } from '#clients';
import { CONFIG, SIGNING_ALGORITHMS, type Config } from '#config';
import { Public } from '#http';
import { ASSERTION_ALGORITHMS, mtlsUrlOf } from '#sender-constraints';
import { withAliases } from '#verifier';

function backChannelEndpoints(base: string): Record<string, string> {
  return {
    token_endpoint: `${base}/token`,
    userinfo_endpoint: `${base}/userinfo`,
    introspection_endpoint: `${base}/introspect`,
    revocation_endpoint: `${base}/revoke`,
  };
}

/** oidc-provider's own document takes its URLs from the Host header, and lists flows that are not served. */
@Controller('.well-known')
export class DiscoveryController {
  constructor(@Inject(CONFIG) private readonly config: Config) {}

  @Get(['openid-configuration', 'oauth-authorization-server'])
  @Public()
  @Header('Cache-Control', 'public, max-age=300')
  @Header('Access-Control-Allow-Origin', '*')
  get(): object {
    const { issuer, security } = this.config;
    const { dpop, mtls } = security.senderConstraints;
    // SPIFFE has no registered name yet.
    const methods = AUTH_METHODS.filter(
      (method) => method !== 'spiffe' && (mtls.enabled || !method.includes('tls')),
    );
    const aliasBase = mtls.enabled ? mtlsUrlOf(this.config) : undefined;
    return {
      issuer,
      ...backChannelEndpoints(issuer),
      jwks_uri: `${issuer}/jwks`,
      mtls_endpoint_aliases: aliasBase && backChannelEndpoints(aliasBase),
      tls_client_certificate_bound_access_tokens: mtls.enabled,
      dpop_signing_alg_values_supported: dpop.enabled ? withAliases(dpop.allowedAlgorithms) : undefined,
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
      token_endpoint_auth_methods_supported: methods,
      token_endpoint_auth_signing_alg_values_supported: ASSERTION_ALGORITHMS,
      revocation_endpoint_auth_methods_supported: methods,
      revocation_endpoint_auth_signing_alg_values_supported: ASSERTION_ALGORITHMS,
      introspection_endpoint_auth_signing_alg_values_supported: ASSERTION_ALGORITHMS,
      introspection_endpoint_auth_methods_supported: methods.filter((method) => method !== 'none'),
    };
  }
}

import * as oidc from 'openid-client';
import type { Settings } from './settings.js';
import type { Claims } from './to-user.js';

export type Tokens = oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers;

/** The claims of an ID token that userinfo did not give too. */
export interface IdTokenOnly {
  claims: Record<string, unknown>;
  at: number;
}

const REDISCOVER_MS = 3_600_000;

async function discover(
  { issuer, clientId, clientSecret }: Settings,
  deadlineMs: number,
): Promise<oidc.Configuration> {
  const authenticate: oidc.ClientAuth = (server, ...rest) => {
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
    (clientSecret
      ? (takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(clientSecret)
      : oidc.None())(server, ...rest);
  };
  // The settings allow plain HTTP on loopback only. The library marks the switch as deprecated just to make it stand out.
  // eslint-disable-next-line @typescript-eslint/no-deprecated
  const plainHttp = issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : [];
  const execute = [oidc.enableNonRepudiationChecks, ...plainHttp];
  return oidc.discovery(new URL(issuer), clientId, undefined, authenticate, {
    execute,
    timeout: deadlineMs / 1000,
  });
}

/** The provider, found when it is first needed. */
export class Upstream {
  private found?: { config: oidc.Configuration; at: number };

  constructor(
    private readonly settings: Settings,
    private readonly deadlineMs: number,
  ) {}

  async config(): Promise<oidc.Configuration> {
    if (!this.found || Date.now() - this.found.at > REDISCOVER_MS)
      this.found = { config: await discover(this.settings, this.deadlineMs), at: Date.now() };
    return this.found.config;
  }

  /**
   * Some providers put the claims in the ID token, and some give them only at userinfo. A refresh need not bring an ID
   * token (Core §12.2), and what only the last one said then stands for `trustFor`.
   */
  async claimsOf(
    tokens: Tokens,
    sub: string,
    earlier?: IdTokenOnly,
  ): Promise<{ claims: Claims; idTokenOnly?: IdTokenOnly }> {
    const config = await this.config();
    const more = config.serverMetadata().userinfo_endpoint
      ? await oidc.fetchUserInfo(config, tokens.access_token, sub)
      : {};
    const idToken = tokens.claims();
    const idTokenOnly = idToken
      ? {
          at: Date.now(),
          claims: Object.fromEntries(Object.entries(idToken).filter(([name]) => !(name in more))),
        }
      : earlier;
    const stands = idTokenOnly && Date.now() < idTokenOnly.at + this.settings.trustFor * 1000;
    return { claims: { ...(stands && idTokenOnly.claims), ...more, sub }, idTokenOnly };
  }
}

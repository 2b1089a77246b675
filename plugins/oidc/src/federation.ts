import { setTimeout as sleep } from 'node:timers/promises';
import type {
  FederationCapability,
  PluginContext,
  StateCollection,
  UpstreamAnswer,
  UpstreamRequest,
  User,
} from 'authority/plugin-sdk';
import * as oidc from 'openid-client';
import type { Settings } from './settings.js';
import { toUser } from './to-user.js';
import { Upstream, type IdTokenOnly } from './upstream.js';

interface Known {
  user: User;
  sub: string;
  signedInAt: number;
  sealedRefreshToken?: string;
  idTokenOnly?: IdTokenOnly;
}

/** Whether the provider answered with a no, or with something that does not check out. Otherwise it is down. */
function isRefusal(error: unknown): boolean {
  if (error instanceof oidc.ResponseBodyError) return error.error === 'invalid_grant';
  return (
    error instanceof oidc.AuthorizationResponseError ||
    (error instanceof oidc.ClientError &&
      /JWT|INVALID_RESPONSE|COMPARISON|KEY_SELECTION/.test(error.code ?? ''))
  );
}

export class Federation implements FederationCapability {
  private readonly upstream: Upstream;
  private readonly users: StateCollection<Known>;
  private readonly locks: StateCollection<true>;

  constructor(private readonly context: PluginContext<Settings>) {
    this.upstream = new Upstream(context.settings, context.deadlineMs);
    this.users = context.state('users');
    this.locks = context.state('locks');
  }

  async beginSignIn({
    redirectUri,
    state,
    loginHint,
    maxAge,
  }: UpstreamRequest): Promise<{ url: string; memo: string }> {
    const checks = { pkceCodeVerifier: oidc.randomPKCECodeVerifier(), expectedNonce: oidc.randomNonce() };
    const { scopes, promptConsent } = this.context.settings;
    const url = oidc.buildAuthorizationUrl(await this.upstream.config(), {
      redirect_uri: redirectUri,
      scope: [...new Set(['openid', ...scopes])].join(' '),
      state,
      nonce: checks.expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: 'S256',
      // Core §11.
      ...(promptConsent && scopes.includes('offline_access') && { prompt: 'consent' }),
      ...(loginHint && { login_hint: loginHint }),
      ...(maxAge !== undefined && { max_age: String(maxAge) }),
    });
    return {
      url: url.href,
      memo: JSON.stringify({
        ...checks,
        notBefore: maxAge === undefined ? undefined : Date.now() - maxAge * 1000,
      }),
    };
  }

  async completeSignIn({
    url,
    state,
    memo,
  }: UpstreamAnswer): ReturnType<FederationCapability['completeSignIn']> {
    const { notBefore, ...checks } = JSON.parse(memo) as oidc.AuthorizationCodeGrantChecks & {
      notBefore?: number;
    };
    const maxAge = notBefore === undefined ? undefined : Math.ceil((Date.now() - notBefore) / 1000);
    try {
      const tokens = await oidc.authorizationCodeGrant(await this.upstream.config(), url, {
        ...checks,
        maxAge,
        expectedState: state,
      });
      const { sub = '', amr, auth_time }: Partial<oidc.IDToken> = tokens.claims() ?? {};
      const { claims, idTokenOnly } = await this.upstream.claimsOf(tokens, sub);
      const user = toUser(claims, this.context.settings);
      const known = (await this.users.get(user.id))?.value;
      if (!user.enabled && known) await this.keep({ ...known, user });
      if (!user.enabled) return { refused: 'the user lacks a required claim' };
      await this.keep({
        user,
        sub,
        signedInAt: Date.now(),
        idTokenOnly,
        sealedRefreshToken: tokens.refresh_token && this.context.seal(tokens.refresh_token, user.id),
      });
      return {
        user,
        amr: Array.isArray(amr) ? amr.filter((each) => typeof each === 'string') : undefined,
        authenticatedAt: auth_time ? new Date(auth_time * 1000) : undefined,
      };
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return { refused: (error as { error?: string }).error ?? String((error as Error).cause ?? error) };
    }
  }

  async findUser(id: string, { fresh = false } = {}): Promise<User | undefined> {
    const known = (await this.users.get(id))?.value;
    if (known?.sealedRefreshToken) return fresh ? this.askUpstream(id) : known.user;
    return (
      known && {
        ...known.user,
        enabled: known.user.enabled && Date.now() < known.signedInAt + this.context.settings.trustFor * 1000,
      }
    );
  }

  /** One at a time on all replicas: a provider that rotates refresh tokens takes a second use for theft. */
  private async askUpstream(id: string): Promise<User | undefined> {
    const { deadlineMs } = this.context;
    const signal = AbortSignal.timeout(deadlineMs);
    // Long enough for discovery and the refresh, after which the new token is stored.
    const lockMs = deadlineMs * 2.5;
    while (!(await this.locks.insert(id, true, new Date(Date.now() + lockMs))))
      await sleep(50, undefined, { signal });
    try {
      const known = (await this.users.get(id))?.value;
      return known?.sealedRefreshToken
        ? await this.refresh(known, this.context.unseal(known.sealedRefreshToken, id))
        : known?.user;
    } finally {
      await this.locks.delete(id);
    }
  }

  private async refresh(known: Known, refreshToken: string): Promise<User> {
    const tokens = await oidc
      .refreshTokenGrant(await this.upstream.config(), refreshToken)
      .catch((error: unknown) => {
        if (!(error instanceof oidc.ResponseBodyError && isRefusal(error))) throw error;
      });
    if (!tokens)
      return this.keep({ ...known, user: { ...known.user, enabled: false }, sealedRefreshToken: undefined });
    // Before anything else can fail, since the old token is spent.
    const renewed = {
      ...known,
      sealedRefreshToken: this.context.seal(tokens.refresh_token ?? refreshToken, known.user.id),
    };
    await this.keep(renewed);
    const { claims, idTokenOnly } = await this.upstream.claimsOf(tokens, known.sub, known.idTokenOnly);
    return this.keep({ ...renewed, idTokenOnly, user: toUser(claims, this.context.settings) });
  }

  private async keep(known: Known): Promise<User> {
    // What the user has so far must not come back to life with their next sign-in.
    if (!known.user.enabled && (await this.users.get(known.user.id))?.value.user.enabled)
      await this.context.revokeTokens(known.user.id, {
        reason: 'lifecycle',
        description: 'The upstream provider no longer vouches for the user',
      });
    for (const { id } = known.user; ;) {
      const stored = await this.users.get(id);
      if (await (stored ? this.users.replace(id, stored.version, known) : this.users.insert(id, known)))
        return known.user;
    }
  }
}

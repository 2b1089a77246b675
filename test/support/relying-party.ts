import * as oidc from 'openid-client';
import { newHolder } from './proofs.ts';
import { CALLBACK, Visitor, WEB_APP } from './visitor.ts';

/** A web application on openid-client, which authenticates by `private_key_jwt`, with a browser and a user. */
export class RelyingParty {
  static async register(server, fields, algorithm) {
    const holder = await newHolder(algorithm);
    const client = await server.createClient({
      ...WEB_APP,
      allowedGrantTypes: ['authorization_code', 'refresh_token'],
      jwks: { keys: [holder.jwk] },
      ...fields,
    });
    const config = await oidc.discovery(
      new URL(server.url),
      client.clientId,
      undefined,
      oidc.PrivateKeyJwt(holder.privateKey),
      { execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks] },
    );
    const [visitor, user] = [new Visitor(server), await server.createUser({ email: 'user@example.com' })];
    return Object.assign(new RelyingParty(), { server, holder, client, config, visitor, user });
  }

  /** The parameters of a new request, whose PKCE verifier {@link redeem} then uses. */
  parameters(params) {
    const { client_id, ...all } = this.visitor.request(this.client, params);
    return all;
  }

  /** `change` edits the header and the payload before they are signed. */
  signed(params, change, key = this.holder.privateKey) {
    return oidc.buildAuthorizationUrlWithJAR(this.config, this.parameters(params), key, {
      [oidc.modifyAssertion]: change,
    });
  }

  plain(params) {
    return oidc.buildAuthorizationUrl(this.config, this.parameters(params));
  }

  /** Pushes what {@link plain} or {@link signed} has made. */
  push(url = this.plain(), options) {
    return oidc.buildAuthorizationUrlWithPAR(this.config, url.searchParams, options);
  }

  open(url, visitor = this.visitor) {
    return visitor.open(url.pathname + url.search);
  }

  /** Goes through whatever pages come. */
  async walk(url, visitor = this.visitor) {
    await this.open(url, visitor);
    if (visitor.page.title === 'Sign in') await visitor.signIn(this.user);
    if (visitor.page.title.startsWith('Allow')) await visitor.allow();
    return visitor.page;
  }

  /** Takes the authorization response off the last page, be it a redirect or a form. */
  redeem(page, options) {
    const posted = [...page.text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
    const body = new URLSearchParams(posted.map(([, name, value]) => [name, value]));
    const { location } = page.headers;
    const callback = location ? new URL(location) : new Request(CALLBACK, { method: 'POST', body });
    const checks = { pkceCodeVerifier: this.visitor.verifier, expectedState: 's' };
    return oidc.authorizationCodeGrant(this.config, callback, checks, undefined, options);
  }

  async signIn(url, options) {
    return this.redeem(await this.walk(await url), options);
  }
}

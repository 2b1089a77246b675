import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { CONFIG, invalidClient, type Config } from '#platform';
import {
  Anchors,
  CertificateFault,
  checkChain,
  checkUsable,
  PresentedCertificates,
  type Certificate,
} from '../certificates/index.js';
import { describes, isInWindow, pinnedIn, spiffeIdOf, type Binding, type Holder } from './bindings.js';
import { ClientKeys } from './client-keys.js';

type Chain = [Certificate, ...Certificate[]];

export interface Accepted {
  thumbprint: string;
  spiffeId?: string;
}

/** RFC 8705 §2. Decides whether a request's certificate is one of a client's. */
@Injectable()
export class ClientCertificates {
  private readonly settings: Config['security']['senderConstraints']['mtls'];
  private readonly subjectPatterns: RegExp[];

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly presented: PresentedCertificates,
    private readonly anchors: Anchors,
    private readonly keys: ClientKeys,
  ) {
    this.settings = config.security.senderConstraints.mtls;
    this.subjectPatterns = this.settings.allowedSubjectPatterns.map((pattern) => new RegExp(pattern, 'i'));
  }

  async accept(request: Request, client: Holder): Promise<Accepted> {
    if (!this.settings.enabled) throw invalidClient('the client needs a certificate, and mutual TLS is off');
    try {
      const [chain, now] = [await this.presented.of(request), new Date()];
      checkUsable(chain[0], now);
      this.checkNames(chain[0]);
      return await (client.tokenEndpointAuthMethod === 'self_signed_tls_client_auth'
        ? this.keys.check(client, (jwks) => this.judge(chain, { ...client, jwks }, now))
        : this.judge(chain, client, now));
    } catch (error) {
      throw error instanceof CertificateFault ? invalidClient(`the certificate ${error.message}`) : error;
    }
  }

  private async judge(chain: Chain, client: Holder, now: Date): Promise<Accepted> {
    const [leaf] = chain;
    const isSelfSigned = client.tokenEndpointAuthMethod === 'self_signed_tls_client_auth';
    const matching = [
      ...(client.certificateBindings ?? []),
      ...(isSelfSigned ? pinnedIn(client.jwks) : []),
    ].filter((binding) => describes(binding, leaf));
    let fault = new CertificateFault(
      matching.length > 0 ? 'is outside the window of its binding' : "matches none of the client's bindings",
    );
    for (const binding of matching.filter((each) => isInWindow(each, this.settings.rotationGrace, now))) {
      try {
        await this.checkIssuer(chain, binding, isSelfSigned, now);
        return { thumbprint: leaf.thumbprint, spiffeId: spiffeIdOf(binding) };
      } catch (error) {
        if (!(error instanceof CertificateFault)) throw error;
        fault = error;
      }
    }
    throw fault;
  }

  private checkNames({ subject, alternativeNames }: Certificate): void {
    // .NET, and so a pattern that was written for it, has a space after each comma.
    const forms = [subject, subject.replace(/\\.|,/gs, (found) => (found === ',' ? ', ' : found))];
    if (
      this.subjectPatterns.length > 0 &&
      !this.subjectPatterns.some((pattern) => forms.some((form) => pattern.test(form)))
    )
      throw new CertificateFault('has a subject that allowedSubjectPatterns does not allow');
    const { allowedSanTypes: types } = this.settings;
    const isAllowed = (name: string): boolean => types.some((type) => name.startsWith(`${type}:`));
    if (types.length > 0 && (alternativeNames.length === 0 || !alternativeNames.every(isAllowed)))
      throw new CertificateFault(`must have alternative names of the types ${types.join(', ')} only`);
  }

  private async checkIssuer(chain: Chain, binding: Binding, isSelfSigned: boolean, now: Date): Promise<void> {
    const spiffeId = spiffeIdOf(binding);
    // Anyone can put any name in a certificate of their own. Only a thumbprint can do without a CA.
    if (binding.thumbprint && !spiffeId && (isSelfSigned || !this.settings.requireChainValidation)) return;
    const [{ native, alternativeNames }] = chain;
    if (spiffeId && (native.ca || alternativeNames.filter((name) => name.startsWith('uri:')).length !== 1))
      throw new CertificateFault('is no X.509-SVID: it is a CA, or has several URIs');
    await checkChain(
      chain,
      (spiffeId ? this.anchors.bundleOf(spiffeId)?.anchors : undefined) ?? this.anchors.forClients(),
      now,
    );
  }
}

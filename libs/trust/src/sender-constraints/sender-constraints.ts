import { Inject, Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { CONFIG, OAuthError, type Config } from '#platform';
import { readProof, VerificationError, type Proof } from '#verifier';
import { CertificateFault, PresentedCertificates } from '../certificates/index.js';
import type { Holder } from './bindings.js';
import { ClientCertificates } from './client-certificates.js';
import { FAPI_ALGORITHMS, fapiProofFault } from './fapi.js';
import { ReplayMarks } from './replay-marks.js';
import type { Sender } from './sender.js';
import { CLOCK_TOLERANCE_SECONDS, publicUrls } from './urls.js';

function invalidProof(description: string): OAuthError {
  return new OAuthError('invalid_dpop_proof', description);
}

interface Holding {
  sender?: Sender;
  proof?: Proof;
  /** The workload whose SVID binds the tokens of a client that authenticated in another way. */
  boundSpiffeId?: string;
}

/** Finds the DPoP key or client certificate that a caller has proved to hold, to which its token is then bound. */
@Injectable()
export class SenderConstraints {
  private readonly dpop: Config['security']['senderConstraints']['dpop'];

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly certificates: ClientCertificates,
    private readonly presented: PresentedCertificates,
    private readonly marks: ReplayMarks,
  ) {
    this.dpop = config.security.senderConstraints.dpop;
  }

  /**
   * What a client's new tokens are to be bound to.
   * @param authenticatedBy the thumbprint of the certificate with which it authenticated, if it did
   */
  async identify(request: Request, client: Holder, authenticatedBy?: string): Promise<Holding> {
    const { senderConstraint } = client;
    if (
      senderConstraint === 'dpop' ||
      (!senderConstraint && this.dpop.enabled && request.headers.dpop !== undefined)
    ) {
      const proof = await this.proof(request, client);
      return { proof, sender: { senderConstraint: 'dpop', senderKeyThumbprint: proof.thumbprint } };
    }
    if (authenticatedBy)
      return { sender: { senderConstraint: 'mtls', senderKeyThumbprint: authenticatedBy } };
    if (!senderConstraint) {
      if (client.profile !== 'fapi2') return {};
      // FAPI 2.0 §5.3.2.1: every access token is bound, in whichever way the client chooses.
      if (!client.certificateBindings?.length)
        throw invalidProof("A DPoP proof or the client's certificate is needed");
      // A client that means to use its certificate would not understand an error about DPoP.
      if (!(await this.thumbprint(request)))
        throw new OAuthError(
          'invalid_request',
          `The client's certificate${this.dpop.enabled ? ' or a DPoP proof' : ''} is needed`,
        );
    }
    const { thumbprint, spiffeId } = await this.certificates.accept(request, client);
    return { sender: { senderConstraint: 'mtls', senderKeyThumbprint: thumbprint }, boundSpiffeId: spiffeId };
  }

  /** The request's DPoP proof, which is then used up. The client's profile may narrow what is accepted. */
  async proof(request: Request, { profile }: Pick<Holder, 'profile'>, accessToken?: string): Promise<Proof> {
    const { enabled, allowedAlgorithms, proofLifetime: lifetimeSeconds, replayWindow } = this.dpop;
    const isFapi = profile === 'fapi2';
    if (!enabled) throw invalidProof('A DPoP proof is needed, and DPoP is off');
    if (!request.headers.dpop) throw invalidProof('A DPoP proof is needed');
    const rules = {
      method: request.method,
      urls: publicUrls(this.config, request),
      algorithms: allowedAlgorithms.filter((each) => !isFapi || FAPI_ALGORITHMS.includes(each)),
      lifetimeSeconds,
      accessToken,
    };
    const proof = await readProof(String(request.headers.dpop), {
      ...rules,
      clockToleranceSeconds: CLOCK_TOLERANCE_SECONDS,
      nowMs: Date.now(),
    }).catch((error: unknown) => {
      throw error instanceof VerificationError ? invalidProof(error.message) : error;
    });
    const fault = isFapi && fapiProofFault(String(request.headers.dpop), Date.now());
    if (fault) throw invalidProof(`The DPoP proof ${fault}`);
    if (!(await this.marks.claim(proof.replayKey, Math.max(replayWindow * 1000, proof.goodForMs))))
      throw invalidProof('The DPoP proof has been used before');
    return proof;
  }

  /** The thumbprint of the request's certificate, whoever issued it. */
  async thumbprint(request: Request): Promise<string | undefined> {
    try {
      return (await this.presented.of(request))[0].thumbprint;
    } catch (error) {
      if (error instanceof CertificateFault) return undefined;
      throw error;
    }
  }
}

import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Operator } from '#platform';
import {
  ADMIN_UNIT,
  Anchors,
  CertificateFault,
  checkChain,
  checkUsable,
  CLIENT_AUTH,
  denies,
  distinguishedName,
  PresentedCertificates,
  Revocations,
} from '#trust';

@Injectable()
export class AdminCertificates {
  constructor(
    private readonly presented: PresentedCertificates,
    private readonly anchors: Anchors,
    private readonly revocations: Revocations,
  ) {}

  /** Throws a {@link CertificateFault} unless the request has an administrator's certificate. */
  async identify(request: Request): Promise<Operator> {
    const [chain, now] = [await this.presented.of(request), new Date()];
    // A browser presents its certificate for any page that asks it to.
    if (request.headers.origin !== undefined || (request.headers['sec-fetch-site'] ?? 'none') !== 'none')
      throw new CertificateFault("came with a web page's request");
    const [leaf] = chain;
    checkUsable(leaf, now);
    if (!leaf.purposes?.includes(CLIENT_AUTH))
      throw new CertificateFault('does not name client authentication as a purpose');
    await checkChain(chain, this.anchors.forAdmins(), now);
    const mayBeWorkload = await checkChain(chain, this.anchors.forWorkloads(), now).then(
      Boolean,
      () => false,
    );
    if (mayBeWorkload && !distinguishedName(leaf.subject)?.includes(`OU=${ADMIN_UNIT.toLowerCase()}`))
      throw new CertificateFault(`is from a CA of workloads, and lacks OU=${ADMIN_UNIT}`);

    const id = `certificate:${Buffer.from(leaf.thumbprint, 'base64url').toString('hex')}`;
    if (
      (await this.revocations.find([{ category: 'subject', revocationId: id }])).some((entry) =>
        denies(entry, now),
      )
    )
      throw new CertificateFault('is revoked');
    return {
      actor: `certificate:${leaf.subject}`,
      subject: { id, kind: 'certificate', roles: [], permissions: ['admin'] },
    };
  }
}

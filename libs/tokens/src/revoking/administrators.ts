import { Injectable } from '@nestjs/common';
import {
  asPolicySubject,
  ClientRegistry,
  Policy,
  RESERVED_AUDIENCE,
  Subjects,
  userAsPolicySubject,
  type Client,
} from '#directory';
import { UnavailableError, type RevocationTarget } from '#platform';
import type { PolicySubject } from '#plugin-sdk';

function administers({ audiences }: Client): boolean {
  return audiences.includes(RESERVED_AUDIENCE);
}

/** Tells whose revocation would shut an administrator out. */
@Injectable()
export class Administrators {
  constructor(
    private readonly clients: ClientRegistry,
    private readonly subjects: Subjects,
    private readonly policy: Policy,
  ) {}

  /**
   * Whether the target is a user or client that holds `admin`, the workload behind such a client, or a public client
   * through which administrators sign in. A public client has no secret that a thief could be kept from using.
   */
  async include(target: RevocationTarget): Promise<boolean> {
    const client = (await this.clients.find(target.revocationId))?.client;
    if (client && !administers(client)) return false;
    if (client && !client.confidential) return true;
    for (const subject of client ? [asPolicySubject(client)] : await this.subjectsBehind(target)) {
      const { allowed, undecided, reasons } = await this.policy.decide({
        subject,
        resource: 'admin',
        action: 'all',
      });
      if (undecided) throw new UnavailableError('The policy cannot be asked', reasons.join('; '));
      if (allowed) return true;
    }
    return false;
  }

  private async subjectsBehind({ category, revocationId }: RevocationTarget): Promise<PolicySubject[]> {
    if (category !== 'subject') return [];
    if (revocationId.startsWith('spiffe://'))
      return (await this.clients.boundTo(revocationId)).filter(administers).map(asPolicySubject);
    const subject = await this.subjects.find(revocationId, new Date());
    return subject ? [userAsPolicySubject(subject)] : [];
  }
}

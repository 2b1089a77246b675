import { Inject, Injectable } from '@nestjs/common';
import type { Caller } from '#access';
import { ClientRegistry, RESERVED_AUDIENCE } from '#clients';
import { CONFIG, isSection, RISK_TIERS, type Config } from '#config';
import { Problem } from '#http';
import { Policy } from '#policy';
import { orderedId } from '#storage';
import { requesterOf, riskOf, type Challenge } from './challenge.js';
import type { NewChallenge } from './schemas.js';

const LAST_ID_TIME = 2 ** 48 - 1;

/** RFC 8693 §4.1. */
function actorsIn(act: unknown): string[] {
  return isSection(act) ? [String(act.sub), ...actorsIn(act.act)] : [];
}

/** Decides whether something may be asked for at all, and how many must approve it. */
@Injectable()
export class Asking {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly clients: ClientRegistry,
    private readonly policy: Policy,
  ) {}

  async toChallenge(asked: NewChallenge, caller: Caller): Promise<Challenge> {
    const { token, subject } = caller;
    if (!token) throw new Problem(403, 'A challenge is asked for with an access token');
    const { clientId, subjectId, senderConstraint, senderKeyThumbprint } = token.record;
    const { tiers, challengeLifetime } = this.config.approvals;
    const { action, audience, constraints, legal_basis } = asked;
    const client = await this.clients.findEnabled(clientId);
    if (audience === RESERVED_AUDIENCE || !client?.audiences.includes(audience))
      throw Problem.ofField('audience', "is not one of the requester's", 403);
    const configured = riskOf(action, tiers);
    if (!configured) throw Problem.ofField('action', 'is in none of approvals.tiers', 403);
    const {
      allowed,
      reasons,
      risk = configured,
    } = await this.policy.decide({
      subject,
      resource: 'action',
      action,
      context: { clientId, audience, constraints, legal_basis },
    });
    if (!allowed) throw Problem.ofField('action', `is not allowed by policy: ${reasons.join('; ')}`, 403);

    const required = Math.max(RISK_TIERS.indexOf(configured), RISK_TIERS.indexOf(risk));
    const now = new Date();
    return {
      ...asked,
      // Counted down from the last time that an id can hold, so that the store lists the newest first.
      challenge_id: orderedId(new Date(LAST_ID_TIME - now.getTime())),
      risk_tier: RISK_TIERS[required] ?? 'high',
      required_approvers: required,
      requester: requesterOf(token),
      client_id: clientId,
      subjectId,
      tenant: subject.tenant ?? client.tenant,
      interested: [subjectId, ...actorsIn(token.claims.act), legal_basis.accountable_party.id],
      sender: { senderConstraint, senderKeyThumbprint },
      approvers: [],
      created_at: now.toISOString(),
      expires_at: new Date(now.getTime() + challengeLifetime * 1000).toISOString(),
    };
  }
}

import { Inject, Injectable } from '@nestjs/common';
import { Grantor } from '#directory';
import {
  Audit,
  checkTenant,
  CONFIG,
  filterPage,
  Metrics,
  Problem,
  retryOnConflict,
  Store,
  tenantFilter,
  toList,
  type Caller,
  type Collection,
  type Config,
  type List,
  type Versioned,
} from '#platform';
import { ActionTokens } from './action-tokens.js';
import { ApprovalRules } from './approval-rules.js';
import { Approvers } from './approvers.js';
import { approvedBy, deniedBy, isRequester, statusOf, toView, type Challenge } from './challenge.js';
import type { ActionToken, ChallengeQuery, ChallengeView, NewChallenge, Tally } from './schemas.js';

type Step = 'ask' | 'approve' | 'deny' | 'token';

class AlreadyFetched extends Problem {}

/** Each step is one compare-and-set on the challenge, so replicas count approvals rightly and give one token. */
@Injectable()
export class Challenges {
  private readonly stored: Collection<Challenge>;
  private readonly counted: ReturnType<Metrics['counter']>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly rules: ApprovalRules,
    private readonly approvers: Approvers,
    private readonly tokens: ActionTokens,
    private readonly grantor: Grantor,
    private readonly audit: Audit,
    store: Store,
    metrics: Metrics,
  ) {
    this.stored = store.collection('challenges');
    this.counted = metrics.counter(
      'approval_steps_total',
      'Steps taken or refused in the approval of actions.',
      ['step', 'outcome'],
    );
  }

  async ask(asked: NewChallenge, caller: Caller): Promise<ChallengeView> {
    const challenge = await this.audited('ask', caller, { action: asked.action }, async () => {
      const made = await this.rules.toChallenge(asked, caller);
      await this.stored.insert(made.challenge_id, made, this.keptUntil(made));
      return made;
    });
    return toView(challenge, new Date());
  }

  async list({ limit, cursor, status }: ChallengeQuery, caller: Caller): Promise<List<ChallengeView>> {
    const [now, isOwn] = [new Date(), tenantFilter(caller, undefined, (each: Challenge) => each.tenant)];
    const passes = ({ value }: Versioned<Challenge>): boolean =>
      (isOwn?.(value) ?? true) && (!status || statusOf(value, now) === status);
    const { items, next } = await filterPage(
      (request) => this.stored.page(request),
      { limit, after: cursor },
      passes,
    );
    return toList({ items: items.map(({ value }) => toView(value, now)), next });
  }

  async get(id: string, caller: Caller): Promise<ChallengeView> {
    const challenge = (await this.stored.get(id))?.value;
    if (
      !(challenge && isRequester(challenge, caller) && !(await this.rules.predatesClient(challenge))) &&
      !(await this.grantor.holds(caller, 'approvals:write'))
    )
      await this.grantor.require(caller, 'approvals:read', "Another's challenge");
    const found = Problem.unlessFound(challenge, 'challenge');
    checkTenant(caller, found.tenant);
    return toView(found, new Date());
  }

  async vote(
    step: 'approve' | 'deny',
    id: string,
    reason: string | undefined,
    caller: Caller,
  ): Promise<Tally> {
    const challenge = await this.audited(step, caller, { challengeId: id, comment: reason }, () =>
      this.change(id, async (current) => {
        checkTenant(caller, current.tenant);
        if (step === 'deny') return deniedBy(current, caller, reason, new Date());
        const approved = approvedBy(current, caller, reason, new Date());
        await this.approvers.admitLast(approved);
        return approved;
      }),
    );
    return {
      status: statusOf(challenge, new Date()),
      approvals: challenge.approvers.length,
      required: challenge.required_approvers,
    };
  }

  async fetchToken(id: string, caller: Caller): Promise<ActionToken> {
    let signed: Awaited<ReturnType<ActionTokens['sign']>> | undefined;
    await this.audited('token', caller, { challengeId: id }, async () => {
      const challenge = await this.change(id, async (current) => {
        this.checkFetch(current, caller);
        await this.rules.confirm(current, caller);
        await this.approvers.confirm(current);
        signed = await this.tokens.sign(current, new Date());
        return { ...current, token_id: signed.record.tokenId };
      });
      if (signed) await this.tokens.record(signed.record);
      return challenge;
    });
    const { poa, record } = Problem.unlessFound(signed, 'token');
    return { poa, expires_at: record.expiresAt.toISOString() };
  }

  private checkFetch(challenge: Challenge, caller: Caller): void {
    if (
      !isRequester(challenge, caller) ||
      caller.token?.record.senderKeyThumbprint !== challenge.sender.senderKeyThumbprint
    )
      throw new Problem(
        403,
        'Only the requester can fetch the token, with the key or certificate that it asked with',
      );
    if (challenge.token_id) throw new AlreadyFetched(409, 'The token has already been fetched');
    const status = statusOf(challenge, new Date());
    if (status !== 'approved') throw new Problem(409, `The challenge is ${status}`);
  }

  private change(
    id: string,
    change: (current: Challenge) => Challenge | Promise<Challenge>,
  ): Promise<Challenge> {
    return retryOnConflict(async () => {
      const { value, version } = Problem.unlessFound(await this.stored.get(id), 'challenge');
      const next = await change(value);
      return (await this.stored.replace(id, version, next, this.keptUntil(next))) ? next : undefined;
    });
  }

  private keptUntil({ expires_at }: Challenge): Date {
    return new Date(Date.parse(expires_at) + this.config.storage.retention.expiredTokens * 1000 + 60_000);
  }

  private async audited(
    step: Step,
    { actor, origin, person }: Caller,
    details: { action?: string; challengeId?: string; comment?: string },
    work: () => Promise<Challenge>,
  ): Promise<Challenge> {
    const happening = { event: `approval.${step}`, actor, origin, subjectId: person?.subjectId } as const;
    const challenge = await work().catch(async (error: unknown) => {
      if (error instanceof Problem) {
        this.counted.inc({ step, outcome: error instanceof AlreadyFetched ? 'reuse' : 'refused' });
        await this.audit.record({ ...happening, outcome: 'failure', reason: error.message, details });
      }
      throw error;
    });
    const {
      challenge_id: challengeId,
      client_id: clientId,
      requester,
      action,
      audience,
      risk_tier: risk,
      token_id: tokenId,
    } = challenge;
    const terms = step === 'ask' && {
      constraints: challenge.constraints,
      legalBasis: challenge.legal_basis,
      payloadSha256: challenge.payload_sha256,
    };
    const done = {
      ...happening,
      outcome: 'success',
      clientId,
      details: { ...details, challengeId, requester, action, audience, risk, tokenId, ...terms },
    } as const;
    // No token is answered without its event.
    await (step === 'token' ? this.audit.require(done) : this.audit.record(done));
    this.counted.inc({ step, outcome: 'done' });
    return challenge;
  }
}

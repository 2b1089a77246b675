import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { PERMISSIONS, type Operator, type Permission } from '#access';
import { Problem } from '#http';
import type { PolicySubject } from '#plugin-sdk';
import { UnavailableError } from '#storage';
import { isAboutRequest, mayApply } from './casbin.js';
import { Policy } from './policy.js';
import { allPowers, isAboutAdmin, nameOf, overlap, powerOf, powersOfRule, type Power } from './rulebook.js';
import { RulebookKeeper } from './rulebook-keeper.js';

const QUESTIONS_AT_ONCE = 25;

/** Sees to it that nobody gives, or takes over, more than they hold. It asks the policy, so it holds for any provider. */
@Injectable()
export class Grantor {
  constructor(
    private readonly policy: Policy,
    private readonly keeper: RulebookKeeper,
  ) {}

  /** Why the operator lacks a permission, if it does. */
  async refusal(
    { subject, owner, unrestricted }: Operator,
    permission: Permission,
  ): Promise<string | undefined> {
    if (unrestricted) return undefined;
    for (const each of owner ? [subject, owner] : [subject]) {
      const { allowed, reasons } = await this.policy.decide({ subject: each, ...powerOf(permission) });
      if (!allowed)
        return (
          (each === owner ? "for the key's owner, " : '') + (reasons.join('; ') || 'the policy denies it')
        );
    }
    return undefined;
  }

  async holds(operator: Operator, permission: Permission): Promise<boolean> {
    return (await this.refusal(operator, permission)) === undefined;
  }

  async permissionsOf(operator: Operator): Promise<Permission[]> {
    const held = await Promise.all(PERMISSIONS.map((permission) => this.holds(operator, permission)));
    return PERMISSIONS.filter((_, index) => held[index]);
  }

  /** @param what begins the refusal's sentence */
  async require(operator: Operator, permission: Permission, what: string): Promise<void> {
    if (!(await this.holds(operator, permission)))
      throw new Problem(403, `${what} needs the permission ${permission}`);
  }

  /** Refuses unless the operator holds all that the subject does. */
  async cover(operator: Operator, subject: PolicySubject): Promise<void> {
    if (operator.unrestricted) return;
    const powers = await this.limiting(operator, allPowers(await this.keeper.recent()));
    await this.requirePowers(operator, await this.heldBy(subject, powers));
    // What a role opens may also depend on the request, which cannot be tried out here.
    const doubt = await this.doubtAbout(subject, operator.owner ?? operator.subject);
    if (doubt) await this.require(operator, 'admin', doubt);
  }

  /** For a change of roles or rules. A power that the operator holds only in some requests does not count as held. */
  async coverPowers(operator: Operator, powers: Power[]): Promise<void> {
    if (operator.unrestricted) return;
    await this.requirePowers(operator, await this.limiting(operator, powers));
    if (this.policy.provider !== 'casbin') return;
    const giver = await this.policy.withRoles(operator.owner ?? operator.subject);
    const binding = (await this.keeper.recent()).rules.find(
      (rule) =>
        rule.conditions.some(isAboutRequest) &&
        mayApply(rule, giver) &&
        powersOfRule(rule).some((bound) => powers.some((power) => overlap(bound, power))),
    );
    if (binding) await this.require(operator, 'admin', `Going round the policy ${binding.id}`);
  }

  /** An administrator may hand out any scope or action. */
  private async limiting(operator: Operator, powers: Power[]): Promise<Power[]> {
    return (await this.holds(operator, 'admin')) ? powers.filter(isAboutAdmin) : powers;
  }

  private async requirePowers({ subject, owner }: Operator, needed: Power[]): Promise<void> {
    const carried = await this.heldBy(subject, needed);
    const held = new Set(owner ? await this.heldBy(owner, carried) : carried);
    const lacking = needed.find((power) => !held.has(power));
    if (lacking)
      throw new Problem(403, `This would give, or reach, more than the credential holds: ${nameOf(lacking)}`);
  }

  private async heldBy(subject: PolicySubject, powers: Power[]): Promise<Power[]> {
    const held: Power[] = [];
    for (let start = 0; start < powers.length; start += QUESTIONS_AT_ONCE) {
      if (start > 0) await yieldToRequests();
      const some = powers.slice(start, start + QUESTIONS_AT_ONCE);
      const decisions = await Promise.all(some.map((power) => this.policy.decide({ subject, ...power })));
      const open = decisions.find(({ undecided }) => undecided);
      if (open) throw new UnavailableError(`The policy cannot be asked: ${open.reasons.join('; ')}`);
      held.push(...some.filter((_, index) => decisions[index]?.allowed));
    }
    return held;
  }

  private async doubtAbout(target: PolicySubject, giver: PolicySubject): Promise<string | undefined> {
    if (this.policy.provider === 'simple') return undefined;
    const [theirs, own] = [await this.policy.withRoles(target), await this.policy.withRoles(giver)];
    if (this.policy.provider !== 'casbin') {
      const role = theirs.roles.find((each) => !own.roles.includes(each));
      const [attribute] =
        Object.entries(theirs.attributes ?? {}).find(([name, value]) => own.attributes?.[name] !== value) ??
        [];
      const foreign = role ? `role ${role}` : attribute && `attribute ${attribute}`;
      return foreign && `The ${foreign}, which a policy may depend on,`;
    }
    const widening = (await this.keeper.recent()).rules.find((rule) => {
      const [covered, exempt] = rule.effect === 'allow' ? [theirs, own] : [own, theirs];
      return rule.conditions.some(isAboutRequest) && mayApply(rule, covered) && !mayApply(rule, exempt);
    });
    return widening && `Going round the policy ${widening.id}`;
  }
}

import { Injectable } from '@nestjs/common';
import { PERMISSIONS, type Operator, type Permission } from '#access';
import { Problem } from '#http';
import type { PolicySubject } from '#plugin-sdk';
import { isAboutRequest, mayApply } from './casbin.js';
import { Policy } from './policy.js';
import { allPowers, isAboutAdmin, nameOf, powerOf, type Power } from './rulebook.js';
import { RulebookKeeper } from './rulebook-keeper.js';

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
    await this.coverPowers(operator, await this.heldBy(subject, allPowers(await this.keeper.recent())));
    // What a role opens may also depend on the request, which cannot be tried out here.
    const doubt = await this.doubtAbout(subject, operator.owner ?? operator.subject);
    if (doubt) await this.require(operator, 'admin', doubt);
  }

  /** An administrator may hand out any scope or action. */
  async coverPowers(operator: Operator, powers: Power[]): Promise<void> {
    if (operator.unrestricted) return;
    const needed = (await this.holds(operator, 'admin')) ? powers.filter(isAboutAdmin) : powers;
    const carried = await this.heldBy(operator.subject, needed);
    const held = operator.owner ? await this.heldBy(operator.owner, carried) : carried;
    const lacking = needed.find((power) => !held.includes(power));
    if (lacking)
      throw new Problem(403, `This would give, or reach, more than the credential holds: ${nameOf(lacking)}`);
  }

  private async heldBy(subject: PolicySubject, powers: Power[]): Promise<Power[]> {
    const decisions = await Promise.all(powers.map((power) => this.policy.decide({ subject, ...power })));
    return powers.filter((_, index) => decisions[index]?.allowed);
  }

  private async doubtAbout(target: PolicySubject, giver: PolicySubject): Promise<string | undefined> {
    if (this.policy.provider === 'simple') return undefined;
    const [theirs, own] = [
      { ...target, roles: await this.policy.rolesOf(target) },
      { ...giver, roles: await this.policy.rolesOf(giver) },
    ];
    if (this.policy.provider !== 'casbin') {
      const foreign = theirs.roles.find((role) => !own.roles.includes(role));
      return foreign && `The role ${foreign}, which a policy may depend on,`;
    }
    const widening = (await this.keeper.recent()).rules.find((rule) => {
      const [covered, exempt] = rule.effect === 'allow' ? [theirs, own] : [own, theirs];
      return rule.conditions.some(isAboutRequest) && mayApply(rule, covered) && !mayApply(rule, exempt);
    });
    return widening && `Going round the policy ${widening.id}`;
  }
}

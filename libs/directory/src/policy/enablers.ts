import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, SUBJECT_PREFIX, type Config, type Operator } from '#platform';
import type { PolicySubject } from '#plugin-sdk';
import { approvesWithout, enabledByRole, enabledByRule, linksReaching } from './approving.js';
import { Custody, EVERYONE, type CustodyLink } from './custody.js';
import { Policy } from './policy.js';
import { rolesOf, type Rulebook } from './rulebook.js';
import { RulebookStore } from './rulebook-store.js';
import type { Rule } from './schemas.js';

const ACTS = ['role', 'spared'] as const;

/** Knows who has let an account approve by changing a role or a rule. */
@Injectable()
export class Enablers {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly rulebookStore: RulebookStore,
    private readonly policy: Policy,
    private readonly custody: Custody,
  ) {}

  async recordRoleChange(before: Rulebook, after: Rulebook, name: string, by: Operator): Promise<void> {
    const recent = await this.overRoles(rolesOf(before, { id: '', roles: [name] }), this.earliest());
    const enabled = enabledByRole(this.inForce(before), after, name, recent, this.policy.isPlugin);
    for (const act of ACTS) {
      const those = (prefix: string): string[] => enabled[act].filter((each) => each.startsWith(prefix));
      // Only a user can approve.
      await this.custody.record(those(SUBJECT_PREFIX), act, by);
      await this.custody.recordUnlessAdmin(those('role:'), act, by);
    }
  }

  async recordRuleChange(old: Rule | undefined, next: Rule | undefined, by: Operator): Promise<void> {
    const enabled = enabledByRule(old, next);
    for (const act of ACTS) {
      const change = enabled[act];
      if (change?.rule.subject.startsWith(SUBJECT_PREFIX))
        await this.custody.record([change.rule.subject], act, by);
      else if (change) await this.custody.recordRuleChange(change, act, by);
    }
  }

  /** The changes since then, made for many at once, on which this user's right to approve rests. */
  async of(user: PolicySubject, since: Date): Promise<CustodyLink[]> {
    const book = this.inForce(await this.rulebookStore.read());
    const links = linksReaching(book, user, await this.overRoles(rolesOf(book, user), since));
    return !this.policy.isPlugin && approvesWithout(book, user, links)
      ? links.filter(({ act }) => act === 'spared')
      : links;
  }

  /** Whether a change of a user frees their right to approve from a recent change that it rested on. */
  async wouldLoseOne(before: PolicySubject, after: PolicySubject): Promise<boolean> {
    const since = this.earliest();
    const [had, has] = [await this.of(before, since), await this.of(after, since)];
    return had.some((link) => !has.some((each) => isDeepStrictEqual(each, link)));
  }

  private async overRoles(roles: string[], since: Date): Promise<CustodyLink[]> {
    const links: CustodyLink[] = [];
    for (const account of [EVERYONE, ...roles.map((role) => `role:${role}`)])
      for await (const link of this.custody.over(account, since)) links.push(link);
    return links;
  }

  /** A store keeps its rules under another provider, where they do nothing. */
  private inForce(book: Rulebook): Rulebook {
    return this.policy.provider === 'casbin' ? book : { ...book, rules: [] };
  }

  /** No link from before this time counts against an approval whose token can still be fetched. */
  private earliest(): Date {
    const { independenceWindow, challengeLifetime } = this.config.approvals;
    return new Date(Date.now() - (independenceWindow + challengeLifetime) * 1000);
  }
}

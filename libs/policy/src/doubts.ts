import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, type Config } from '#config';
import type { PolicySubject, Question } from '#plugin-sdk';
import { Store } from '#storage';
import { isAboutRequest, mayApply } from './casbin.js';
import { Policy } from './policy.js';
import { RulebookKeeper } from './rulebook-keeper.js';

export interface ScopeList {
  clientId: string;
  allowedScopes: string[];
}

type Trial = Omit<Question, 'subject'>;

const MAX_TRIALS = 1000;

/** Names a role or attribute that one subject has and the other lacks. */
function traitBeyond(one: PolicySubject, other: PolicySubject): string | undefined {
  const role = one.roles.find((each) => !other.roles.includes(each));
  const [attribute] =
    Object.entries(one.attributes ?? {}).find(([name, value]) => other.attributes?.[name] !== value) ?? [];
  return role ? `role ${role}` : attribute && `attribute ${attribute}`;
}

function trialsOf({ clientId, allowedScopes }: ScopeList): Trial[] {
  return allowedScopes.map((action) => ({ resource: 'scope', action, context: { clientId } }));
}

/** Finds why a subject may have more than a giver, where comparing the powers in the rulebook cannot show it. */
@Injectable()
export class Doubts {
  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly policy: Policy,
    private readonly keeper: RulebookKeeper,
    private readonly store: Store,
  ) {}

  /** Answers the start of a refusal's sentence, or nothing. */
  async about(target: PolicySubject, giver: PolicySubject, client?: ScopeList): Promise<string | undefined> {
    const [theirs, own] = [await this.policy.withRoles(target), await this.policy.withRoles(giver)];
    return this.policy.isPlugin ? this.underPlugin(theirs, own, client) : this.underRules(theirs, own);
  }

  /** A rule that depends on the request cannot be tried out here, and nobody steps out of their own denial. */
  private async underRules(theirs: PolicySubject, own: PolicySubject): Promise<string | undefined> {
    const widening = (await this.keeper.recent()).rules.find((rule) => {
      const [covered, exempt] = rule.effect === 'allow' ? [theirs, own] : [own, theirs];
      const isInDoubt =
        rule.conditions.some(isAboutRequest) || (rule.effect === 'deny' && theirs.id === own.id);
      return isInDoubt && mayApply(rule, covered) && !mayApply(rule, exempt);
    });
    return widening && `Going round the policy ${widening.id}`;
  }

  private async underPlugin(
    theirs: PolicySubject,
    own: PolicySubject,
    client?: ScopeList,
  ): Promise<string | undefined> {
    // It is not named, since the giver may have no right to read the subject's record.
    if (traitBeyond(theirs, own))
      return 'A role or attribute that the caller lacks, which a policy may depend on,';
    const shed = traitBeyond(own, theirs);
    if (!shed) return undefined;
    const trials = theirs.id === own.id ? undefined : client ? trialsOf(client) : await this.allTrials();
    if (!trials) return `Doing without the ${shed}, which a policy may depend on,`;
    const held = new Set(await this.policy.allowedOf(own, trials));
    // Under the giver's own id, its memberships would come back.
    const stripped = { ...own, id: theirs.id, roles: theirs.roles, attributes: theirs.attributes };
    const [gained] = await this.policy.allowedOf(
      stripped,
      trials.filter((trial) => !held.has(trial)),
    );
    return gained && `Going round the denial of the scope ${gained.action}`;
  }

  /** All that a plugin can be asked about a user's tokens. Nothing, if that is too much to try. */
  private async allTrials(): Promise<Trial[] | undefined> {
    // An action comes with constraints of the requester's choosing, so there is no end to them.
    if (this.config.approvals.tiers.length > 0) return undefined;
    const trials: Trial[] = [];
    for await (const { value } of this.store.collection<ScopeList>('clients').all())
      if (trials.push(...trialsOf(value)) > MAX_TRIALS) return undefined;
    return trials;
  }
}

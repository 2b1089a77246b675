import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, Store, type Config } from '#platform';
import type { PolicySubject, Question } from '#plugin-sdk';
import { isAboutRequest, mayApply } from './casbin.js';
import { Policy } from './policy.js';
import { powerOf } from './rulebook.js';
import { RulebookStore } from './rulebook-store.js';

export interface ScopeList {
  clientId: string;
  allowedScopes: string[];
}

type Trial = Omit<Question, 'subject'>;

const MAX_TRIALS = 5000;
const REMEMBER_MS = 10_000;
const WRITING = (['users:write', 'clients:write', 'policies:write', 'api-keys:write'] as const).map(powerOf);

/** Names a role or attribute that one subject has and the other lacks. */
function traitBeyond(one: PolicySubject, other: PolicySubject): string | undefined {
  const role = one.roles.find((each) => !other.roles.includes(each));
  const [attribute] =
    Object.entries(one.attributes ?? {}).find(([name, value]) => other.attributes?.[name] !== value) ?? [];
  return role ? `role ${role}` : attribute && `attribute ${attribute}`;
}

function subsetsOf<T>(items: T[]): T[][] {
  return items.reduce<T[][]>((sets, item) => [...sets, ...sets.map((set) => [...set, item])], [[]]);
}

/** The subject with every choice of fewer roles and attributes. */
function lessersOf(subject: PolicySubject): PolicySubject[] {
  const choices = subsetsOf(subject.roles).flatMap((roles) =>
    subsetsOf(Object.entries(subject.attributes ?? {})).map((kept) => ({
      roles,
      attributes: Object.fromEntries(kept),
    })),
  );
  // The last choice has them all. Under the subject's own id, its memberships would come back.
  return choices.slice(0, -1).map((choice) => ({ ...subject, id: '', ...choice }));
}

function countTraits({ roles, attributes = {} }: PolicySubject): number {
  return roles.length + Object.keys(attributes).length;
}

function goingRound({ resource, action }: Trial): string {
  return `Going round the denial of the ${resource} ${action}`;
}

function trialsOf({ clientId, allowedScopes }: ScopeList): Trial[] {
  return allowedScopes.map((action) => ({ resource: 'scope', action, context: { clientId } }));
}

/** Finds ways in which an operator could grant more than it holds, which comparing the rulebook's powers would miss. */
@Injectable()
export class EscalationChecks {
  private answers = { allowed: new Map<string, Set<string>>(), staleAt: 0 };

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly policy: Policy,
    private readonly rulebookStore: RulebookStore,
    private readonly store: Store,
  ) {}

  /** Answers the start of a refusal's sentence, or nothing. */
  async about(target: PolicySubject, giver: PolicySubject, client?: ScopeList): Promise<string | undefined> {
    const [theirs, own] = [await this.policy.withRoles(target), await this.policy.withRoles(giver)];
    return this.policy.isPlugin ? this.underPlugin(theirs, own, client) : this.underRules(theirs, own);
  }

  /** A giver may have made a user with fewer roles while no client had the scope, and could use it through that user. */
  async aboutNewScopes(giver: PolicySubject, client: ScopeList): Promise<string | undefined> {
    const own = await this.policy.withRoles(giver);
    const denied = countTraits(own) > 0 ? await this.deniedOf(own, trialsOf(client)) : [];
    if (!denied[0]) return undefined;
    if (denied.length * 2 ** countTraits(own) > MAX_TRIALS) return goingRound(denied[0]);
    for (const lesser of lessersOf(own)) {
      const [gained] = await this.policy.allowedOf(lesser, denied);
      if (gained) return goingRound(gained);
    }
    return undefined;
  }

  /** A rule that depends on the request cannot be tried out here, and nobody steps out of their own denial. */
  private async underRules(theirs: PolicySubject, own: PolicySubject): Promise<string | undefined> {
    const widening = (await this.rulebookStore.recent()).rules.find((rule) => {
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
    const doubt = `Doing without the ${shed}, which a policy may depend on,`;
    if (theirs.id === own.id || (await this.couldEscape(theirs, own))) return doubt;
    const trials = client ? trialsOf(client) : await this.allTrials();
    if (!trials) return doubt;
    // Under the giver's own id, its memberships would come back.
    const stripped = { ...own, id: theirs.id, roles: theirs.roles, attributes: theirs.attributes };
    const [gained] = await this.policy.allowedOf(stripped, await this.deniedOf(own, trials));
    if (gained) return goingRound(gained);
    // There is no end to the actions that a pattern matches. Of what is made without `admin`, only a user can ask for one.
    const pattern = this.config.approvals.tiers.find(({ action }) => action.includes('*'));
    return pattern && !client && theirs.kind === 'user' && countTraits(own) > 1
      ? `Doing without the ${shed}, which may deny an action of the tier ${pattern.action},`
      : undefined;
  }

  /**
   * A subject that may use the admin API could make a client with scopes that nobody has tried. A giver with a single
   * role and no attribute has its own power from that role, so there is nothing apart from that to escape.
   */
  private async couldEscape(theirs: PolicySubject, own: PolicySubject): Promise<boolean> {
    if (countTraits(own) <= 1) return false;
    return (await this.policy.allowedOf(theirs, WRITING)).length > 0;
  }

  /** Every sign-in at a first-party client asks this about its maker, so the answers are kept for a moment. */
  private async deniedOf(giver: PolicySubject, trials: Trial[]): Promise<Trial[]> {
    if (performance.now() > this.answers.staleAt)
      this.answers = { allowed: new Map(), staleAt: performance.now() + REMEMBER_MS };
    const [{ allowed }, who] = [this.answers, JSON.stringify(giver)];
    const known = allowed.get(who) ?? new Set<string>();
    const open = trials.filter((trial) => !known.has(JSON.stringify(trial)));
    for (const trial of await this.policy.allowedOf(giver, open)) known.add(JSON.stringify(trial));
    allowed.set(who, known);
    return open.filter((trial) => !known.has(JSON.stringify(trial)));
  }

  /** What a plugin can be asked about a user's tokens and actions. Nothing, if that is too much to try. */
  private async allTrials(): Promise<Trial[] | undefined> {
    const [ofEachClient, ofEachScope] = [[] as Trial[], new Map<string, Trial>()];
    for await (const { value } of this.store.collection<ScopeList>('clients').all())
      for (const trial of trialsOf(value)) {
        if (ofEachClient.length <= MAX_TRIALS) ofEachClient.push(trial);
        if (ofEachScope.set(trial.action, trial).size > MAX_TRIALS) return undefined;
      }
    const actions = this.config.approvals.tiers.map(({ action }) => ({ resource: 'action', action }));
    return [...(ofEachClient.length > MAX_TRIALS ? ofEachScope.values() : ofEachClient), ...actions];
  }
}

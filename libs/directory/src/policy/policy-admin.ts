import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Problem, type Caller } from '#platform';
import { names } from './casbin.js';
import { favouredIn, withoutClient } from './departure.js';
import { Enablers } from './enablers.js';
import { Grantor } from './grantor.js';
import { Policy } from './policy.js';
import { powersOfRole, powersOfRule, rolesOf, type Rulebook } from './rulebook.js';
import { RulebookStore } from './rulebook-store.js';
import type { NewRule, RoleFields, RoleView, Rule } from './schemas.js';

function replaced<T>(items: T[], old: T | undefined, next: T | undefined): T[] {
  return (old ? items.map((item) => (item === old ? next : item)) : [...items, next]).filter(
    (item) => item !== undefined,
  );
}

function boundBy(role: RoleView | undefined): string[] {
  return [...(role?.members ?? []), ...(role?.formerMembers ?? [])];
}

/** A former member that is named again is a member like any other. */
function settled(role: RoleView | undefined): RoleView | undefined {
  const former = role?.formerMembers?.filter((each) => !role.members.includes(each));
  return role && { ...role, formerMembers: former?.length ? former : undefined };
}

/** Joining or leaving a role may be the way out of a denial, or into a rule whose other conditions the member meets. */
function rulesAbout(book: Rulebook, role: string): Rule[] {
  const reached = rolesOf(book, { id: '', roles: [role] });
  return book.rules.filter(({ effect, subject, conditions }) => {
    const onRoles = conditions.filter(({ attribute }) => attribute === 'roles');
    return effect === 'deny'
      ? subject.startsWith('role:') || onRoles.length > 0
      : reached.some(
          (each) => subject === `role:${each}` || onRoles.some((condition) => names(condition, each)),
        );
  });
}

/** Changes roles and rules. Taking one away can widen someone's reach as much as adding one, so both are checked. */
@Injectable()
export class PolicyAdmin {
  constructor(
    private readonly rulebookStore: RulebookStore,
    private readonly policy: Policy,
    private readonly grantor: Grantor,
    private readonly enablers: Enablers,
  ) {}

  read(): Promise<Rulebook> {
    return this.rulebookStore.read();
  }

  async role(name: string): Promise<RoleView> {
    return Problem.unlessFound(
      (await this.read()).roles.find(({ role }) => role === name),
      'role',
    );
  }

  async putRole(name: string, { members, ...fields }: RoleFields, caller: Caller): Promise<RoleView> {
    await this.changeRole(name, caller, (old) => {
      if (old?.builtIn) throw new Problem(409, 'Only the members of a built-in role can be changed');
      return {
        role: name,
        builtIn: false,
        ...fields,
        members: members ?? old?.members ?? [],
        formerMembers: old?.formerMembers,
      };
    });
    return this.role(name);
  }

  deleteRole(name: string, caller: Caller): Promise<void> {
    return this.changeRole(name, caller, (old) => {
      if (Problem.unlessFound(old, 'role').builtIn)
        throw new Problem(409, 'A built-in role cannot be deleted');
      return undefined;
    });
  }

  async setMembers(name: string, caller: Caller, change: (members: string[]) => string[]): Promise<RoleView> {
    await this.changeRole(name, caller, (old) => {
      const role = Problem.unlessFound(old, 'role');
      return { ...role, members: [...new Set(change(role.members))] };
    });
    return this.role(name);
  }

  removeMember(name: string, member: string, caller: Caller): Promise<void> {
    const isOther = (each: string): boolean => each !== member;
    return this.changeRole(name, caller, (old) => {
      const role = Problem.unlessFound(old, 'role');
      if (boundBy(role).every(isOther)) throw new Problem(404, 'There is no such member');
      return {
        ...role,
        members: role.members.filter(isOther),
        formerMembers: role.formerMembers?.filter(isOther),
      };
    });
  }

  /** The ids that a role or rule gives something to. */
  async favoured(): Promise<string[]> {
    return favouredIn(await this.read());
  }

  /** Takes away all that a deleted client was given. That widens nobody's reach, so it needs no power. */
  async forgetClient(clientId: string): Promise<void> {
    if ((await this.favoured()).includes(clientId))
      await this.rulebookStore.update((book) =>
        Promise.resolve(withoutClient(book, clientId, this.policy.isPlugin)),
      );
  }

  async putRule(
    { id = randomUUID(), ...fields }: NewRule,
    caller: Caller,
    mayReplace: boolean,
  ): Promise<Rule> {
    this.checkRule({ id, ...fields });
    await this.changeRule(id, caller, (old) => {
      if (old && !mayReplace) throw Problem.ofField('id', 'is taken', 409);
      return { id, ...fields };
    });
    return { id, ...fields };
  }

  checkRule(rule: Rule): void {
    if (this.policy.provider !== 'casbin')
      throw new Problem(409, 'Policies take effect only with authorization.provider: casbin');
    if (powersOfRule(rule).length === 0)
      throw Problem.ofField(
        'resource',
        'and action match no permission. For a scope or an action, the resource is scope or action',
      );
  }

  deleteRule(id: string, caller: Caller): Promise<void> {
    return this.changeRule(id, caller, (old) => {
      Problem.unlessFound(old, 'policy');
      return undefined;
    });
  }

  private async changeRole(
    name: string,
    caller: Caller,
    change: (old: RoleView | undefined) => RoleView | undefined,
  ): Promise<void> {
    await this.rulebookStore.update(async (book) => {
      const old = book.roles.find(({ role }) => role === name);
      const next = settled(change(old));
      const isNewPattern = (list: 'scopes' | 'actions'): boolean =>
        Boolean(next?.[list].some((each) => each.includes('*') && !old?.[list].includes(each)));
      if (isNewPattern('scopes') || isNewPattern('actions'))
        await this.grantor.require(caller, 'admin', 'A role with a new pattern of scopes or actions');
      await this.grantor.coverPowers(
        caller,
        [old, next].flatMap((role) => (role ? powersOfRole(role) : [])),
      );
      await this.grantor.coverRole(caller, name);
      await this.grantor.coverPowers(caller, rulesAbout(book, name).flatMap(powersOfRule));
      const changed = { ...book, roles: replaced(book.roles, old, next) };
      const staying = new Set(boundBy(next));
      if (boundBy(old).some((member) => !staying.has(member)))
        await this.grantor.coverLeaving(caller, name, book, changed);
      await this.enablers.recordRoleChange(book, changed, name, caller);
      return changed;
    });
  }

  private async changeRule(
    id: string,
    caller: Caller,
    change: (old: Rule | undefined) => Rule | undefined,
  ): Promise<void> {
    await this.rulebookStore.update(async (book) => {
      const old = book.rules.find((rule) => rule.id === id);
      const next = change(old);
      const powers = [old, next].flatMap((rule) => (rule ? powersOfRule(rule) : []));
      // Whether one holds all that a pattern matches cannot be tried out.
      if (powers.some(({ action }) => action.includes('*')))
        await this.grantor.require(caller, 'admin', 'A policy for a pattern of scopes or actions');
      await this.grantor.coverPowers(caller, powers);
      await this.enablers.recordRuleChange(old, next, caller);
      return { ...book, rules: replaced(book.rules, old, next) };
    });
  }
}

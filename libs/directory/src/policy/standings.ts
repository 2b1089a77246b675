import { Injectable } from '@nestjs/common';
import { checkTenant, PERMISSIONS, Problem, THE_SERVER, type Operator } from '#platform';
import type { PolicySubject } from '#plugin-sdk';
import { Grantor } from './grantor.js';
import { Policy } from './policy.js';
import { powerOf } from './rulebook.js';

/** What an operator was when it made or changed a record. It is stored, and outlives the credential. */
export interface Standing {
  id: string;
  /** Absent, unless the operator was confined. */
  tenants?: string[];
  /** Absent for an operator who held every permission. */
  subject?: PolicySubject;
  owner?: PolicySubject;
}

/** For a record from a release that kept no standing. The record's tenant is all that is known of its maker. */
export function unknownStanding(tenant: string | undefined): Standing {
  return { id: '', tenants: tenant === undefined ? undefined : [tenant] };
}

export function operatorWith({ id, tenants, subject, owner }: Standing): Operator {
  return {
    actor: id,
    tenants,
    owner,
    subject: subject ?? { ...THE_SERVER.subject, id },
    unrestricted: !subject,
  };
}

@Injectable()
export class Standings {
  constructor(
    private readonly grantor: Grantor,
    private readonly policy: Policy,
  ) {}

  async of(operator: Operator): Promise<Standing> {
    const { subject, owner, tenants } = operator;
    const { length: held } = await this.grantor.permissionsOf(operator);
    if (held === PERMISSIONS.length) return { id: subject.id, tenants };
    return {
      id: subject.id,
      tenants,
      subject: await this.policy.withRoles(subject),
      owner: owner && (await this.policy.withRoles(owner)),
    };
  }

  /** Whether such an operator could set this user's password under today's policy, and so act as the user anyway. */
  async couldManage(standing: Standing, user: PolicySubject): Promise<boolean> {
    const operator = operatorWith(standing);
    try {
      checkTenant(operator, user.tenant);
      await this.grantor.require(operator, 'users:write', 'Managing a user');
      await this.grantor.cover(operator, user);
      // An unknown maker may have had no permission but the one to make clients.
      return standing.id !== '' || (await this.policy.allowedOf(user, PERMISSIONS.map(powerOf))).length === 0;
    } catch (error) {
      if (error instanceof Problem) return false;
      throw error;
    }
  }
}

import { narrowTenants, type Operator } from '#platform';
import { userAsPolicySubject, type Subject } from './subjects.js';

export function personOf({ subjectId, user }: Subject): Operator['person'] {
  return { subjectId, names: [user.username, user.email ?? []].flat() };
}

/** A user as a caller of the admin API. @param tenants those to which the user's credential is confined */
export function asOperator(subject: Subject, tenants?: string[]): Operator {
  return {
    actor: `user:${subject.subjectId}`,
    subject: userAsPolicySubject(subject),
    tenants: narrowTenants(tenants, subject.user.tenant),
    person: personOf(subject),
  };
}

export { claimsOf } from './claims.js';
export { IdentityModule } from './identity.module.js';
export { BY_PASSWORD, BY_PASSWORD_AND_CODE, Passwords } from './passwords.js';
export {
  admits,
  checkedUser,
  Subjects,
  subjectTarget,
  userAsPolicySubject,
  type Subject,
} from './subjects.js';
export { UserAdmin } from './user-admin.js';
export { newUser } from './user-schemas.js';
export type { UserView } from './user-schemas.js';
export { comparableName } from './names.js';
export { asOperator, personOf } from './as-operator.js';

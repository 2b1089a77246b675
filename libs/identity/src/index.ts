export { claimsOf } from './claims.js';
export { IdentityModule } from './identity.module.js';
export { Passwords } from './passwords.js';
export { Subjects, type Subject } from './subjects.js';

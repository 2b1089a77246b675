export { Grantor } from './grantor.js';
export { Policy } from './policy.js';
export { PolicyAdmin } from './policy-admin.js';
export { PolicyModule } from './policy.module.js';
export { newRule, roleFields, roleName } from './schemas.js';
export { BUILT_IN_ROLES } from './rulebook.js';
export { operatorWith, Standings, unknownStanding, type Standing } from './standings.js';
export type { RoleView, Rule } from './schemas.js';

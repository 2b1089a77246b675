export { clientAccount, Custody, isBearerSecret, type CustodyAct, type CustodyLink } from './custody.js';
export { Enablers } from './enablers.js';
export { Grantor } from './grantor.js';
export { PolicyAdmin } from './policy-admin.js';
export { Policy } from './policy.js';
export { PolicyModule } from './policy.module.js';
export { BUILT_IN_ROLES } from './rulebook.js';
export { newRule, roleFields, roleName, type RoleView, type Rule } from './schemas.js';
export { operatorWith, Standings, unknownStanding, type Standing } from './standings.js';

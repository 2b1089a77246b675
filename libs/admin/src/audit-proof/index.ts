export type { ActivityView } from './activity.js';
export { AuditProofModule } from './audit-proof.module.js';
export { checkTrail } from './check-trail.js';
export { Ledger } from './ledger.js';

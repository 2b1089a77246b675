export { AuditTrailModule } from './audit-trail.module.js';
export { checkTrail } from './check-trail.js';
export { Ledger } from './ledger.js';
export type { ActivityView } from './activity.js';

export { Audit } from './audit.js';
export { AuditModule } from './audit.module.js';
export type { AuditEventName, Happening } from './event.js';

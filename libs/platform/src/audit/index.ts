export { Audit } from './audit.js';
export { AuditModule } from './audit.module.js';
export { Chain, hashOf, type Head, type Link } from './chain.js';
export { nextEventId, toAuditEvent } from './event.js';
export type { AuditEventName, Happening } from './happening.js';

// The interfaces in events/ are the catalogue of audit events. Their comments become docs/reference/audit-events.md,
// so run `npm run docs:update` after changing one.
import type { Origin } from '../http/index.js';
import type { AdministrationEvents } from './events/administration.js';
import type { ApprovalEvents } from './events/approvals.js';
import type { SignInEvents } from './events/sign-in.js';
import type { TokenEvents } from './events/tokens.js';
import type { TrustEvents } from './events/trust.js';

interface Catalogue extends TokenEvents, SignInEvents, TrustEvents, AdministrationEvents, ApprovalEvents {}

export type AuditEventName = keyof Catalogue;

/** What any event may have. audit-events.spec.ts checks that an event is given only what the catalogue lists for it. */
interface Reported {
  /** Absent when the server acts by itself. */
  origin?: Origin;
  actor?: string;
  clientId?: string;
  subjectId?: string;
  username?: string;
  reason?: string;
  details?: object;
}

/** What happened, as the code that saw it reports it. */
export type Happening<Name extends AuditEventName = AuditEventName> = {
  [Each in Name]: { event: Each } & Catalogue[Each] & Omit<Reported, keyof Catalogue[Each]>;
}[Name];

export { AccountQuota } from './account-quota.js';
export { ChangeMark } from './change-mark.js';
export { bareBytes, noteBytes, withoutNotes, type Notes } from './entry-size.js';
export { publishedEntry, toPublishedEntry, type PublishedEntry } from './published-entry.js';
export { RevocationModule } from './revocation.module.js';
export { Revocations, type Cause, type Requester } from './revocations.js';
export { denies, nextWholeSecond, SETTLE_AFTER_MS, targetsOf } from './rules.js';
export { UnknownIds } from './unknown-ids.js';

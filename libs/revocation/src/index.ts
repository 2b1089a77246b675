export { ChangeMark } from './change-mark.js';
export { RevocationModule } from './revocation.module.js';
export { Revocations, type Cause, type Requester } from './revocations.js';
export { denies, targetsOf } from './rules.js';
export { publishedEntry, toPublishedEntry, type PublishedEntry } from './published-entry.js';

export { RevocationModule } from './revocation.module.js';
export { Revocations, type Requester } from './revocations.js';
export { denies } from './rules.js';

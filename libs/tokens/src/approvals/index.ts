export { ApprovalsModule } from './approvals.module.js';
export type { ChallengeView } from './schemas.js';

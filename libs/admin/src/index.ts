export { AuditProofModule, type ActivityView } from './audit-proof/index.js';
export { ManifestsModule } from './manifests/index.js';
export { OperatorsModule, type ApiKeyView, type IssuedApiKey } from './operators/index.js';
export { VaultModule } from './vault/index.js';

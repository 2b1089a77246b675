export type { ApiKeyView, IssuedApiKey } from './api-key-schemas.js';
export { ApiKeyStore } from './api-key-store.js';
export { OperatorsModule } from './operators.module.js';

export { ApiKeyStore } from './api-key-store.js';
export { OperatorsModule } from './operators.module.js';

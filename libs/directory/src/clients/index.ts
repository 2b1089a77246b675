export { idTokenAlgorithmOf } from './algorithms.js';
export { ClientAdmin } from './client-admin.js';
export { checkIdSize } from './client-quota.js';
export { ClientRegistry } from './client-registry.js';
export {
  AUTH_METHODS,
  clientPatch,
  DEVICE_CODE,
  GRANT_TYPES,
  newClient,
  TOKEN_EXCHANGE,
  type AuthMethod,
  type ClientView,
  type NewClient,
} from './client-schemas.js';
export { ClientSecrets, isGuessable, liveSecrets } from './client-secrets.js';
export {
  asPolicySubject,
  authMethodsOf,
  checkClient,
  hasKeys,
  RESERVED_AUDIENCE,
  type Client,
} from './client.js';
export { ClientsModule } from './clients.module.js';
export { fingerprintOf, makersOf } from './makers.js';
export { SampleClient, type Sample } from './sample-client.js';
export { isRegisteredUri } from './uris.js';

export { ClientAuthenticator } from './client-authenticator.js';
export { ClientEndpoints } from './client-endpoints.js';

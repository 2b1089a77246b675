export { ClientAuthenticator } from './client-authenticator.js';

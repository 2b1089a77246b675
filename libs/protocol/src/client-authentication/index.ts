export { ClientGate } from './client-authenticator.js';

export { Consents, type Consent } from './consents.js';

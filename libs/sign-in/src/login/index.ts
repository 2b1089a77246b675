export { flowIsOver, LoginFlows, type Demand, type SignedIn, type Step } from './login-flows.js';
export { UserAuthenticator } from './user-authenticator.js';
export { CodeField } from './views.js';

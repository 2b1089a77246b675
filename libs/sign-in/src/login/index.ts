export { flowIsOver, Flows, type Demand, type SignedIn, type Step } from './login-flows.js';
export { SignIns } from './user-authenticator.js';
export { CodeField } from './views.js';

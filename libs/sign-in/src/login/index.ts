export { flowIsOver, LoginFlows, type Demand, type SignedIn, type Step } from './login-flows.js';
export { nextStepUp, RECENT_SIGN_IN_MS, withSecondFactor } from './step-up.js';
export { UserAuthenticator } from './user-authenticator.js';
export { CodeField, StepUpReason, WaysOut } from './views.js';

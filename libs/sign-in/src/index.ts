export { Consents } from './consents.js';
export { Flows, type Demand, type SignedIn } from './flows.js';
export { Sessions } from './sessions.js';
export { SignInModule } from './sign-in.module.js';
export { SignOut } from './sign-out.js';
export { Accounts } from './account/accounts.js';

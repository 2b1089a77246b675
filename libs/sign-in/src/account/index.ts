export { Accounts } from './account-pages.js';

export { AccountPages } from './account-pages.js';

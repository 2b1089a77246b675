export { FirstAdministrator } from './first-administrator.js';

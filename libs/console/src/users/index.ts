export { USER_INPUTS } from './users.js';

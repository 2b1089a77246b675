export { CLIENT_INPUTS } from './client-inputs.js';

export { PROMPTS } from './authorization-parameters.js';
export { AuthorizationRequests } from './authorization-requests.js';
export { Devices } from './devices.js';

export { AccessModule } from './access.module.js';
export { ByCaller, ValidBody, ValidQuery, type Caller } from './admin-call.js';
export { Refusals } from './refusals.js';
export { Requires } from './requires.js';

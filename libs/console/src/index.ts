export { ConsoleModule } from './console.module.js';
export { FirstAdministrator } from './invites/index.js';

export { ConsoleModule } from './console.module.js';
export { FirstAdministrator } from './first-administrator.js';

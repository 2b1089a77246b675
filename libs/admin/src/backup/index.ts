export type { Summary } from './format.js';
export { restore } from './restore.js';
export { backupLines } from './write.js';

export { coalesce } from './coalesce.js';
export { Jobs } from './jobs.js';
export { JobsModule } from './jobs.module.js';
export { Pruning } from './pruning.js';

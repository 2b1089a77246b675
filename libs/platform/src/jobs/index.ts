export { Jobs } from './jobs.js';
export { JobsModule } from './jobs.module.js';
export { coalesce } from './coalesce.js';
export { Pruning } from './pruning.js';

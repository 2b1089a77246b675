export { BundlesModule } from './bundles.module.js';
export type { LatestEdition } from './export.controllers.js';

export { BundlesModule } from './bundles.module.js';
export { EditionStore } from './edition-store.js';
export type { LatestEdition } from './export.controllers.js';
export { LostTokens } from './lost-tokens.js';
export { UsageStore } from './usage-store.js';
export type { Usage } from './usage.js';

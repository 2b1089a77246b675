export { manifest } from './manifest.js';
export { ManifestsModule } from './manifests.module.js';

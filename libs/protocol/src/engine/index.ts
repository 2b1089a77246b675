export { ClientEndpoints } from './client-endpoints.js';
export { fromEngine } from './engine-error.js';

export { statusOfKey } from './api-keys.js';

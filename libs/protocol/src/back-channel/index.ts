export { OAuthErrorFilter } from './oauth-error.filter.js';

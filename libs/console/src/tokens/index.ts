export { SubjectLink } from './tokens.js';

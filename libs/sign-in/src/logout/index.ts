export { SignOut } from './sign-out.js';

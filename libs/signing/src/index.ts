export { DEFAULT_ID_TOKEN_ALGORITHM } from './algorithms.js';
export { signJwt } from './jwt.js';
export { KeyRing } from './key-ring.js';
export { SigningModule } from './signing.module.js';

export { DEFAULT_ID_TOKEN_ALGORITHM } from './algorithms.js';
export { checkKeyFiles } from './configured-keys.js';
export { encodeSegment, signJwt, type Signer } from './jwt.js';
export { KeyAdmin } from './key-admin.js';
export { KeyRing, type ActiveKey } from './key-ring.js';
export type { KeyView } from './key-schemas.js';
export { RingStore } from './ring-store.js';
export { SigningModule } from './signing.module.js';

export { configuredBootstrapKey, generatedBootstrapKeyPath, loadBootstrapKey } from './bootstrap-key.js';
export { ensurePrivateDirectory, readOrCreateSecretFile } from './data-directory.js';
export { HashingQueue } from './hashing-queue.js';
export { configuredMasterKey } from './master-key.js';
export { generateSecret, sameDigest, sha256 } from './secret.js';
export { SecretBox, type Sealed } from './secret-box.js';

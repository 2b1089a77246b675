export { configuredBootstrapKey, generatedBootstrapKeyPath, loadBootstrapKey } from './bootstrap-key.js';
export type { Sealed } from './cipher.js';
export { ensurePrivateDirectory, readOrCreateSecretFile, syncDirectoryOf } from './data-directory.js';
export { DataKey, RESTORING } from './data-key.js';
export { HashingQueue } from './hashing-queue.js';
export { configuredMasterKey, createMasterKeyFile, masterKeyPath, readMasterKeyFile } from './master-key.js';
export { SecretBox } from './secret-box.js';
export { generateSecret, holdsEncodedJson, holdsSecret, sameDigest, sha256 } from './secret.js';

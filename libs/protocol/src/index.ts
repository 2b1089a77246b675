export { ProtocolModule } from './protocol.module.js';
export { upstreamKeys } from './exchange/upstream-keys.js';

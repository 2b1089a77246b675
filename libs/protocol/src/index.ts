export { ProtocolModule } from './protocol.module.js';

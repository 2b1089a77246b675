export { ASSERTION_ALGORITHMS, Assertions, clientKeySet, isPublicKey } from './assertions.js';
export { certificateBinding, certificateBindingView, pinnedIn, spiffeIdOf } from './bindings.js';
export { ClientCertificates } from './client-certificates.js';
export { FAPI_ALGORITHMS } from './fapi.js';
export { Nonces } from './nonces.js';
export { SenderConstraints } from './sender-constraints.js';
export { SenderConstraintsModule } from './sender-constraints.module.js';
export { confirmationOf, isHeldBy, SENDER_CONSTRAINTS, tokenTypeOf, type Sender } from './sender.js';
export { mtlsUrlOf } from './urls.js';

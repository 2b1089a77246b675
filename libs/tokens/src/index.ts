export { AccessTokenGate, invalidToken } from './access-token-gate.js';
export { OpaqueTokens, type OpaqueToken } from './opaque-tokens.js';
export { TokenInspector, type KnownToken } from './token-inspector.js';
export type { Authentication, Entitlement } from './entitlement.js';
export { Codes } from './codes.js';
export { toEpochSeconds, TokenIssuer, type TokenAnswer } from './token-issuer.js';
export { TokensModule } from './tokens.module.js';
export type { Diagnosis } from './token-diagnosis.js';
export type { TokenView } from './token-schemas.js';

export { Codes } from './codes.js';
export type { Authentication, Entitlement } from './entitlement.js';
export { OpaqueTokens, type OpaqueToken } from './opaque-tokens.js';
export { toEpochSeconds, TokenIssuer, type TokenAnswer } from './token-issuer.js';

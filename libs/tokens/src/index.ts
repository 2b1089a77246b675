export { AccessTokenGate, invalidToken } from './access-token-gate.js';
export { RefreshTokens, type RefreshToken } from './refresh-tokens.js';
export { TokenInspector } from './token-inspector.js';
export { TokenIssuer, type Entitlement, type TokenAnswer } from './token-issuer.js';
export { TokensModule } from './tokens.module.js';

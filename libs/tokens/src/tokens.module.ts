import { Module } from '@nestjs/common';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { AccessTokenGate } from './access-token-gate.js';
import { RefreshTokens } from './refresh-tokens.js';
import { RevocationAdmin } from './revocation-admin.js';
import { RevocationsController } from './revocations.controller.js';
import { TokenInspector } from './token-inspector.js';
import { TokenIssuer } from './token-issuer.js';
import { TokensController } from './tokens.controller.js';

@Module({
  imports: [RevocationModule, SigningModule],
  controllers: [TokensController, RevocationsController],
  providers: [AccessTokenGate, RevocationAdmin, RefreshTokens, TokenInspector, TokenIssuer],
  exports: [AccessTokenGate, RefreshTokens, TokenInspector, TokenIssuer],
})
export class TokensModule {}

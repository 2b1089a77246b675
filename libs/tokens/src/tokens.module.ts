import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { AccessTokenGate } from './access-token-gate.js';
import { Administrators } from './administrators.js';
import { ClientSubjectUpgrade } from './client-subject-upgrade.js';
import { Codes } from './codes.js';
import { OpaqueTokens } from './opaque-tokens.js';
import { PublishableIds } from './publishable-ids.js';
import { RevocationAdmin } from './revocation-admin.js';
import { RevocationsController } from './revocations.controller.js';
import { TokenDiagnosis } from './token-diagnosis.js';
import { TokenInspector } from './token-inspector.js';
import { TokenIssuer } from './token-issuer.js';
import { TokenTenants } from './token-tenants.js';
import { TokensController } from './tokens.controller.js';

@Module({
  imports: [ClientsModule, IdentityModule, RevocationModule, SigningModule],
  controllers: [TokensController, RevocationsController],
  providers: [
    Administrators,
    ClientSubjectUpgrade,
    TokenDiagnosis,
    Codes,
    AccessTokenGate,
    RevocationAdmin,
    OpaqueTokens,
    PublishableIds,
    TokenInspector,
    TokenIssuer,
    TokenTenants,
  ],
  exports: [Codes, AccessTokenGate, OpaqueTokens, TokenInspector, TokenIssuer],
})
export class TokensModule {}

import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { RevocationModule } from '#revocation';
import { TokensModule } from '#tokens';
import { ClientEndpoints } from './client-endpoints.js';
import { ClientGate } from './client-gate.js';
import { DiscoveryController } from './discovery.controller.js';
import { ClientCredentialsGrant } from './grants/client-credentials.grant.js';
import { Grants } from './grants/grants.js';
import { PasswordGrant } from './grants/password.grant.js';
import { RefreshGrant } from './grants/refresh.grant.js';
import { OAuthController } from './oauth.controller.js';
import { PresentedTokens } from './presented-tokens.js';
import { Userinfo } from './userinfo.js';

@Module({
  imports: [ClientsModule, IdentityModule, RevocationModule, TokensModule],
  controllers: [OAuthController, DiscoveryController],
  providers: [
    ClientEndpoints,
    ClientGate,
    Grants,
    ClientCredentialsGrant,
    PasswordGrant,
    RefreshGrant,
    PresentedTokens,
    Userinfo,
  ],
})
export class ProtocolModule {}

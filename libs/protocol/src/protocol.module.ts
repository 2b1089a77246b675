import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { InvitesModule } from '#invites';
import { RevocationModule } from '#revocation';
import { SignInModule } from '#sign-in';
import { TokensModule } from '#tokens';
import { AuthorizationRequests } from './browser/authorization-requests.js';
import { AuthorizeController } from './browser/authorize.controller.js';
import { DeviceController } from './browser/device.controller.js';
import { Devices } from './browser/devices.js';
import { LogoutController } from './browser/logout.controller.js';
import { ClientEndpoints } from './client-endpoints.js';
import { ClientGate } from './client-gate.js';
import { DiscoveryController } from './discovery.controller.js';
import { OwnTokens } from './exchange/own-tokens.js';
import { UpstreamTokens } from './exchange/upstream-tokens.js';
import { AuthorizationCodeGrant } from './grants/authorization-code.grant.js';
import { ClientCredentialsGrant } from './grants/client-credentials.grant.js';
import { CodeRedeemer } from './grants/code-redeemer.js';
import { DeviceCodeGrant } from './grants/device-code.grant.js';
import { Grants } from './grants/grants.js';
import { PasswordGrant } from './grants/password.grant.js';
import { RefreshGrant } from './grants/refresh.grant.js';
import { TokenExchangeGrant } from './grants/token-exchange.grant.js';
import { TokenPolicy } from './grants/token-policy.js';
import { OAuthController } from './oauth.controller.js';
import { PresentedTokens } from './presented-tokens.js';
import { RegistrationController } from './registration.controller.js';
import { TokenDeposits } from './token-deposits.js';
import { Userinfo } from './userinfo.js';

@Module({
  imports: [ClientsModule, IdentityModule, RevocationModule, InvitesModule, SignInModule, TokensModule],
  controllers: [
    OAuthController,
    DiscoveryController,
    AuthorizeController,
    DeviceController,
    LogoutController,
    RegistrationController,
  ],
  providers: [
    ClientEndpoints,
    ClientGate,
    TokenDeposits,
    Grants,
    ClientCredentialsGrant,
    PasswordGrant,
    RefreshGrant,
    AuthorizationCodeGrant,
    DeviceCodeGrant,
    TokenExchangeGrant,
    CodeRedeemer,
    TokenPolicy,
    OwnTokens,
    UpstreamTokens,
    AuthorizationRequests,
    Devices,
    PresentedTokens,
    Userinfo,
  ],
})
export class ProtocolModule {}

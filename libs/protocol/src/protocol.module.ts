import { Module } from '@nestjs/common';
import { ClientsModule, InvitesModule, UsersModule } from '#directory';
import { SignInModule } from '#sign-in';
import { TokensModule } from '#tokens';
import { RevocationModule } from '#trust';
import { OAuthController } from './back-channel/oauth.controller.js';
import { PresentedTokens } from './back-channel/presented-tokens.js';
import { Userinfo } from './back-channel/userinfo.js';
import { ClientAuthenticator } from './client-authentication/client-authenticator.js';
import { ClientEndpoints } from './client-authentication/client-endpoints.js';
import { DiscoveryController } from './discovery/discovery.controller.js';
import { AuthorizationRequests } from './front-channel/authorization-requests.js';
import { AuthorizeController } from './front-channel/authorize.controller.js';
import { DeviceController } from './front-channel/device.controller.js';
import { Devices } from './front-channel/devices.js';
import { LogoutController } from './front-channel/logout.controller.js';
import { AuthorizationCodeGrant } from './grants/authorization-code.grant.js';
import { ClientCredentialsGrant } from './grants/client-credentials.grant.js';
import { CodeRedeemer } from './grants/code-redeemer.js';
import { DeviceCodeGrant } from './grants/device-code.grant.js';
import { OwnTokens } from './grants/exchange/own-tokens.js';
import { UpstreamTokens } from './grants/exchange/upstream-tokens.js';
import { GrantPipeline } from './grants/grant-pipeline.js';
import { PasswordGrant } from './grants/password.grant.js';
import { RefreshGrant } from './grants/refresh.grant.js';
import { TokenExchangeGrant } from './grants/token-exchange.grant.js';
import { TokenPolicy } from './grants/token-policy.js';
import { RegistrationController } from './registration/registration.controller.js';
import { TokenDeposits } from './requests/token-deposits.js';

@Module({
  imports: [ClientsModule, UsersModule, RevocationModule, InvitesModule, SignInModule, TokensModule],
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
    ClientAuthenticator,
    TokenDeposits,
    GrantPipeline,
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

import { Module } from '@nestjs/common';
import { ClientsModule, IdentityModule, InvitesModule } from '#directory';
import { PluginHostModule } from '#platform';
import { RevocationModule, SigningModule } from '#trust';
import { Accounts } from './account/account-pages.js';
import { AccountController } from './account/account.controller.js';
import { InvitePageController } from './account/invite-page.controller.js';
import { SecondFactorController } from './account/second-factor.controller.js';
import { Consents } from './consent/consents.js';
import { FederationController } from './federation/federation.controller.js';
import { Flows } from './login/login-flows.js';
import { SignInController } from './login/login.controller.js';
import { SignIns } from './login/user-authenticator.js';
import { SignOut } from './logout/sign-out.js';
import { BackChannel } from './sessions/back-channel-logout.js';
import { Sessions } from './sessions/sessions.js';

@Module({
  imports: [ClientsModule, IdentityModule, InvitesModule, PluginHostModule, RevocationModule, SigningModule],
  controllers: [
    SignInController,
    FederationController,
    AccountController,
    SecondFactorController,
    InvitePageController,
  ],
  providers: [Accounts, BackChannel, Consents, Flows, Sessions, SignIns, SignOut],
  exports: [Accounts, Consents, Flows, Sessions, SignOut],
})
export class SignInModule {}

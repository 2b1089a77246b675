import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { PluginHostModule } from '#plugin-host';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { AccountController } from './account/account.controller.js';
import { Accounts } from './account/accounts.js';
import { SecondFactorController } from './account/second-factor.controller.js';
import { BackChannel } from './back-channel.js';
import { Consents } from './consents.js';
import { FederationController } from './federation.controller.js';
import { Flows } from './flows.js';
import { Sessions } from './sessions.js';
import { SignInController } from './sign-in.controller.js';
import { SignIns } from './sign-ins.js';
import { SignOut } from './sign-out.js';

@Module({
  imports: [ClientsModule, IdentityModule, PluginHostModule, RevocationModule, SigningModule],
  controllers: [SignInController, FederationController, AccountController, SecondFactorController],
  providers: [Accounts, BackChannel, Consents, Flows, Sessions, SignIns, SignOut],
  exports: [Accounts, Consents, Flows, Sessions, SignOut],
})
export class SignInModule {}

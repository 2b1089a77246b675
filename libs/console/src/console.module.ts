import { Module } from '@nestjs/common';
import { InvitesModule } from '#invites';
import { PluginHostModule } from '#plugin-host';
import { SignInModule } from '#sign-in';
import { ConsoleController } from './console.controller.js';
import { Desk } from './desk.js';
import { FirstAdministrator } from './first-administrator.js';

@Module({
  imports: [InvitesModule, PluginHostModule, SignInModule],
  controllers: [ConsoleController],
  providers: [Desk, FirstAdministrator],
})
export class ConsoleModule {}

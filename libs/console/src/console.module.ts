import { Module } from '@nestjs/common';
import { InvitesModule } from '#directory';
import { PluginHostModule } from '#platform';
import { SignInModule } from '#sign-in';
import { ConsoleController } from './console.controller.js';
import { FirstAdministrator } from './invites/first-administrator.js';
import { Desk } from './shell/screen-server.js';

@Module({
  imports: [InvitesModule, PluginHostModule, SignInModule],
  controllers: [ConsoleController],
  providers: [Desk, FirstAdministrator],
})
export class ConsoleModule {}

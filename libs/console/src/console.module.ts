import { Module } from '@nestjs/common';
import { InvitesModule } from '#directory';
import { PluginHostModule } from '#platform';
import { SignInModule } from '#sign-in';
import { ConsoleController } from './console.controller.js';
import { FirstAdministrator } from './invites/first-administrator.js';
import { ScreenServer } from './shell/screen-server.js';

@Module({
  imports: [InvitesModule, PluginHostModule, SignInModule],
  controllers: [ConsoleController],
  providers: [ScreenServer, FirstAdministrator],
})
export class ConsoleModule {}

import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { SignInModule } from '#sign-in';
import { InvitePageController } from './invite-page.controller.js';
import { InvitesController } from './invites.controller.js';
import { Invites } from './invites.js';

@Module({
  imports: [ClientsModule, IdentityModule, SignInModule],
  controllers: [InvitesController, InvitePageController],
  providers: [Invites],
  exports: [Invites],
})
export class InvitesModule {}

import { Module } from '@nestjs/common';
import { ClientsModule } from '../clients/index.js';
import { IdentityModule } from '../users/index.js';
import { Invites } from './invites.js';
import { InvitesController } from './invites.controller.js';

@Module({
  imports: [ClientsModule, IdentityModule],
  controllers: [InvitesController],
  providers: [Invites],
  exports: [Invites],
})
export class InvitesModule {}

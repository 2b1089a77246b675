import { Module } from '@nestjs/common';
import { ClientsModule } from '../clients/index.js';
import { UsersModule } from '../users/index.js';
import { Invites } from './invites.js';
import { InvitesController } from './invites.controller.js';

@Module({
  imports: [ClientsModule, UsersModule],
  controllers: [InvitesController],
  providers: [Invites],
  exports: [Invites],
})
export class InvitesModule {}

import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { ActionTokens } from './action-tokens.js';
import { Approvers } from './approvers.js';
import { Asking } from './asking.js';
import { Challenges } from './challenges.js';
import { ChallengesController } from './challenges.controller.js';

@Module({
  imports: [ClientsModule, IdentityModule, RevocationModule, SigningModule],
  controllers: [ChallengesController],
  providers: [ActionTokens, Approvers, Asking, Challenges],
})
export class ApprovalsModule {}

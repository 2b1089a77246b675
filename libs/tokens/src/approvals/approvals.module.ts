import { Module } from '@nestjs/common';
import { ClientsModule, IdentityModule } from '#directory';
import { RevocationModule, SigningModule } from '#trust';
import { ActionTokens } from './action-tokens.js';
import { Asking } from './approval-rules.js';
import { Approvers } from './approvers.js';
import { Challenges } from './challenges.js';
import { ChallengesController } from './challenges.controller.js';

@Module({
  imports: [ClientsModule, IdentityModule, RevocationModule, SigningModule],
  controllers: [ChallengesController],
  providers: [ActionTokens, Approvers, Asking, Challenges],
})
export class ApprovalsModule {}

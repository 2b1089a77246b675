import { Module } from '@nestjs/common';
import { ClientsModule, UsersModule } from '#directory';
import { RevocationModule, SigningModule } from '#trust';
import { ActionTokens } from './action-tokens.js';
import { ApprovalRules } from './approval-rules.js';
import { Approvers } from './approvers.js';
import { Challenges } from './challenges.js';
import { ChallengesController } from './challenges.controller.js';

@Module({
  imports: [ClientsModule, UsersModule, RevocationModule, SigningModule],
  controllers: [ChallengesController],
  providers: [ActionTokens, Approvers, ApprovalRules, Challenges],
})
export class ApprovalsModule {}

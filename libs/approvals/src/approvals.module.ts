import { Module } from '@nestjs/common';
import { ClientsModule } from '#clients';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { ActionTokens } from './action-tokens.js';
import { Asking } from './asking.js';
import { Challenges } from './challenges.js';
import { ChallengesController } from './challenges.controller.js';

@Module({
  imports: [ClientsModule, RevocationModule, SigningModule],
  controllers: [ChallengesController],
  providers: [ActionTokens, Asking, Challenges],
})
export class ApprovalsModule {}

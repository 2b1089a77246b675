import { Module } from '@nestjs/common';
import { AccountQuota } from './account-quota.js';
import { ChangeMark } from './change-mark.js';
import { Revocations } from './revocations.js';
import { TokenSweeper } from './token-sweeper.js';
import { UnknownIds } from './unknown-ids.js';

@Module({
  providers: [Revocations, TokenSweeper, ChangeMark, UnknownIds, AccountQuota],
  exports: [Revocations, ChangeMark, UnknownIds, AccountQuota],
})
export class RevocationModule {}

import { Module } from '@nestjs/common';
import { ChangeMark } from './change-mark.js';
import { Revocations } from './revocations.js';
import { TokenSweeper } from './token-sweeper.js';
import { UnknownIds } from './unknown-ids.js';

@Module({
  providers: [Revocations, TokenSweeper, ChangeMark, UnknownIds],
  exports: [Revocations, ChangeMark, UnknownIds],
})
export class RevocationModule {}

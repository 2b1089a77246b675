import { Module } from '@nestjs/common';
import { ChangeMark } from './change-mark.js';
import { Revocations } from './revocations.js';
import { TokenSweeper } from './token-sweeper.js';

@Module({ providers: [Revocations, TokenSweeper, ChangeMark], exports: [Revocations, ChangeMark] })
export class RevocationModule {}

import { Module } from '@nestjs/common';
import { Revocations } from './revocations.js';
import { TokenSweeper } from './token-sweeper.js';

@Module({ providers: [Revocations, TokenSweeper], exports: [Revocations] })
export class RevocationModule {}

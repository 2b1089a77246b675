import { Global, Module } from '@nestjs/common';
import { Jobs } from './jobs.js';
import { Pruning } from './pruning.js';

@Global()
@Module({ providers: [Jobs, Pruning], exports: [Jobs, Pruning] })
export class JobsModule {}

import { Module } from '@nestjs/common';
import { SigningModule } from '#trust';
import { Activity } from './activity.js';
import { ActivityController } from './activity.controller.js';
import { AuditController } from './audit.controller.js';
import { Checkpoints } from './checkpoints.js';
import { Ledger } from './ledger.js';
import { Trail } from './trail.js';

@Module({
  imports: [SigningModule],
  controllers: [AuditController, ActivityController],
  providers: [Activity, Ledger, Checkpoints, Trail],
})
export class AuditProofModule {}

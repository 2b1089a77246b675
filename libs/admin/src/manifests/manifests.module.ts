import { Module } from '@nestjs/common';
import { ClientsModule } from '#directory';
import { ApplyController } from './apply.controller.js';
import { Planner } from './planner.js';

@Module({ imports: [ClientsModule], controllers: [ApplyController], providers: [Planner] })
export class ManifestsModule {}

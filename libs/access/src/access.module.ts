import { Global, Module } from '@nestjs/common';
import { APP_FILTER, DiscoveryModule } from '@nestjs/core';
import { OpenApiController } from './openapi.controller.js';
import { ProblemFilter } from './problem.filter.js';
import { Refusals } from './refusals.js';
import { RouteTable } from './route-table.js';

@Global()
@Module({
  imports: [DiscoveryModule],
  controllers: [OpenApiController],
  providers: [Refusals, RouteTable, { provide: APP_FILTER, useClass: ProblemFilter }],
  exports: [Refusals],
})
export class AccessModule {}

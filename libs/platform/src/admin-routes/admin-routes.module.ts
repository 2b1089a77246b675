import { Global, Module } from '@nestjs/common';
import { APP_FILTER, DiscoveryModule } from '@nestjs/core';
import { InnerCalls } from './inner-calls.js';
import { OpenApiController } from './openapi.controller.js';
import { ProblemFilter } from './problem.filter.js';
import { Refusals } from './refusals.js';
import { RouteTable } from './route-table.js';

@Global()
@Module({
  imports: [DiscoveryModule],
  controllers: [OpenApiController],
  providers: [InnerCalls, Refusals, RouteTable, { provide: APP_FILTER, useClass: ProblemFilter }],
  exports: [InnerCalls, Refusals],
})
export class AdminRoutesModule {}

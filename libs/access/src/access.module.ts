import { Global, Module } from '@nestjs/common';
import { APP_FILTER, DiscoveryModule } from '@nestjs/core';
import { OpenApiController } from './openapi.controller.js';
import { Operators } from './operators.js';
import { ProblemFilter } from './problem.filter.js';
import { Refusals } from './refusals.js';
import { RouteTable } from './route-table.js';

@Global()
@Module({
  imports: [DiscoveryModule],
  controllers: [OpenApiController],
  providers: [Operators, Refusals, RouteTable, { provide: APP_FILTER, useClass: ProblemFilter }],
  exports: [Operators, Refusals],
})
export class AccessModule {}

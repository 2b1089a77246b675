import { Controller, Get, Inject } from '@nestjs/common';
import { z } from 'zod';
import { CONFIG, type Config } from '../config/index.js';
import { openApiDocument } from './openapi.js';
import { Requires } from './requires.js';
import { RouteTable } from './route-table.js';

@Controller('internal')
export class OpenApiController {
  private document?: object;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly table: RouteTable,
  ) {}

  @Get('openapi.json')
  @Requires('any', {
    summary: 'This document',
    byTenant: true,
    answer: z.looseObject({ openapi: z.string() }),
  })
  get(): object {
    return (this.document ??= openApiDocument(this.table.routes(), this.config.issuer));
  }
}

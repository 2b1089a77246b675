import { pipeline } from 'node:stream/promises';
import { Controller, Get, Res } from '@nestjs/common';
import type { Response } from 'express';
import { z } from 'zod';
import { listOf, Requires, ValidQuery, type List } from '#platform';
import { auditQuery, Trail, type AuditQuery } from './trail.js';

const NDJSON = 'application/x-ndjson';

@Controller('internal/audit')
export class AuditController {
  constructor(private readonly trail: Trail) {}

  @Get()
  @Requires('audit:read', {
    summary: 'Search the audit trail, newest first',
    query: auditQuery,
    answer: listOf(z.looseObject({ eventId: z.string(), event: z.string() })),
  })
  search(@ValidQuery() query: AuditQuery): Promise<List<object>> {
    return this.trail.search(query);
  }

  @Get('export')
  @Requires('audit:read', {
    summary: 'Export the audit trail as signed JSON Lines',
    query: auditQuery.pick({ since: true }),
    answer: z.string(),
    mediaType: NDJSON,
  })
  async export(@ValidQuery() { since }: AuditQuery, @Res() response: Response): Promise<void> {
    const parts = this.trail.export(since ? Date.parse(since) : 0);
    // The first part is awaited, so that a store which is down still gets its 503.
    const first = await parts.next();
    response.setHeader('Content-Type', NDJSON).write(first.value);
    await pipeline(parts, response);
  }
}

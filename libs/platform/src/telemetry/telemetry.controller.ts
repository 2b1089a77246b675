import { Controller, Get, Res } from '@nestjs/common';
import type { Response } from 'express';
import { VERSION } from '../config/index.js';
import { Public, sendJson } from '../http/index.js';
import { Metrics } from './metrics.js';
import { Readiness } from './readiness.js';

@Controller()
export class TelemetryController {
  constructor(
    private readonly readiness: Readiness,
    private readonly metrics: Metrics,
  ) {}

  @Get('health')
  @Public()
  health(): object {
    return { status: 'ok' };
  }

  @Get('ready')
  @Public()
  async ready(@Res() response: Response): Promise<void> {
    const report = await this.readiness.report();
    sendJson(response, report.status === 'ready' ? 200 : 503, report);
  }

  @Get('version')
  @Public()
  version(): object {
    return { name: 'authority', version: VERSION };
  }

  @Get('metrics')
  @Public()
  async scrape(@Res() response: Response): Promise<void> {
    response.setHeader('Content-Type', this.metrics.registry.contentType).end(await this.metrics.text());
  }
}

import { Controller, Get, Param, Res } from '@nestjs/common';
import type { Response } from 'express';
import { Problem, Public } from '../http/index.js';
import { Assets } from './assets.js';

@Controller('assets')
export class AssetsController {
  constructor(private readonly assets: Assets) {}

  @Get(':name')
  @Public()
  get(@Param('name') name: string, @Res() response: Response): void {
    const asset = this.assets.get(name);
    if (!asset) throw new Problem(404, 'There is no such file');
    // An SVG that is opened by itself could otherwise run scripts as our origin.
    const policy = "default-src 'none'; style-src 'unsafe-inline'; sandbox";
    response
      .writeHead(200, {
        'Content-Type': asset.type,
        'Cache-Control': 'public, max-age=31536000',
        'Content-Security-Policy': policy,
      })
      .end(asset.bytes);
  }
}

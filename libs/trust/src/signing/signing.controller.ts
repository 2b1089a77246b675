import { Controller, Get, Post } from '@nestjs/common';
import {
  ByCaller,
  listOf,
  Requires,
  sliceQuery,
  toSlice,
  ValidBody,
  ValidQuery,
  type Caller,
  type List,
  type SliceQuery,
} from '#platform';
import { KeyAdmin } from './key-admin.js';
import { keyView, rotated, rotation, type KeyView, type Rotated, type Rotation } from './key-schemas.js';

@Controller('internal/signing')
export class SigningController {
  constructor(private readonly keys: KeyAdmin) {}

  @Get('keys')
  @Requires('signing:read', { summary: 'List the signing keys', query: sliceQuery, answer: listOf(keyView) })
  async list(@ValidQuery() query: SliceQuery): Promise<List<KeyView>> {
    return toSlice(await this.keys.list(), query);
  }

  @Post('rotate')
  @Requires('signing:write', {
    summary: 'Sign with another key',
    body: rotation,
    answer: rotated,
    stored: { readBy: 'signing:read', except: ['activeKeyId', 'previousKeyId'] },
    refusals: [409],
  })
  async rotate(@ValidBody() body: Rotation, @ByCaller() caller: Caller): Promise<Rotated> {
    await this.keys.checkRoom(caller);
    return this.keys.rotate(body, caller);
  }
}

import { Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { ByCaller, listOf, Requires, ValidBody, ValidQuery, type Caller, type List } from '#platform';
import { ApiKeyAdmin } from './api-key-admin.js';
import {
  apiKeyQuery,
  apiKeyView,
  issuedApiKey,
  keyRotation,
  newApiKey,
  type ApiKeyQuery,
  type ApiKeyView,
  type IssuedApiKey,
  type NewApiKey,
} from './api-key-schemas.js';

@Controller('internal/api-keys')
export class ApiKeysController {
  constructor(private readonly keys: ApiKeyAdmin) {}

  @Post()
  @Requires('api-keys:write', {
    summary: 'Create an API key',
    byTenant: true,
    body: newApiKey,
    answer: issuedApiKey,
    status: 201,
  })
  create(@ValidBody() body: NewApiKey, @ByCaller() caller: Caller): Promise<IssuedApiKey> {
    return this.keys.create(body, caller);
  }

  @Get()
  @Requires('api-keys:read', {
    summary: 'List API keys',
    byTenant: true,
    query: apiKeyQuery,
    answer: listOf(apiKeyView),
  })
  list(@ValidQuery() query: ApiKeyQuery, @ByCaller() caller: Caller): Promise<List<ApiKeyView>> {
    return this.keys.list(query, caller);
  }

  @Get(':id')
  @Requires('api-keys:read', {
    summary: "Read an API key's record",
    byTenant: true,
    answer: apiKeyView,
    refusals: [404],
  })
  get(@Param('id') id: string, @ByCaller() caller: Caller): Promise<ApiKeyView> {
    return this.keys.get(id, caller);
  }

  @Post(':id/rotate')
  @Requires('api-keys:write', {
    summary: 'Give an API key a new value',
    byTenant: true,
    body: keyRotation,
    answer: issuedApiKey,
    stored: { readBy: 'api-keys:read', except: ['apiKey'] },
    refusals: [404, 409],
  })
  rotate(
    @Param('id') id: string,
    @ValidBody() body: { retireOldAfter: number },
    @ByCaller() caller: Caller,
  ): Promise<IssuedApiKey> {
    return this.keys.rotate(id, body.retireOldAfter, caller);
  }

  @Delete(':id')
  @Requires('api-keys:write', { summary: 'Revoke an API key', byTenant: true, refusals: [404] })
  revoke(@Param('id') id: string, @ByCaller() caller: Caller): Promise<void> {
    return this.keys.revoke(id, caller);
  }
}

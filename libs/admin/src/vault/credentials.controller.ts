import { Controller, Delete, Get, Param, Patch, Post } from '@nestjs/common';
import { ByCaller, listOf, Requires, ValidBody, ValidQuery, type Caller, type List } from '#platform';
import {
  credentialPatch,
  credentialQuery,
  credentialView,
  newCredential,
  revealed,
  type CredentialPatch,
  type CredentialQuery,
  type CredentialView,
  type NewCredential,
} from './schemas.js';
import { Vault } from './vault.js';

@Controller('internal/credentials')
export class CredentialsController {
  constructor(private readonly vault: Vault) {}

  @Post()
  @Requires('credentials:write', {
    summary: 'Store a credential',
    byTenant: true,
    body: newCredential,
    answer: credentialView,
    status: 201,
    refusals: [409],
  })
  create(@ValidBody() body: NewCredential, @ByCaller() caller: Caller): Promise<CredentialView> {
    return this.vault.create(body, caller);
  }

  @Get()
  @Requires(['credentials:list', 'credentials:read', 'credentials:write'], {
    summary: 'List credentials, without their secrets',
    byTenant: true,
    query: credentialQuery,
    answer: listOf(credentialView),
  })
  list(@ValidQuery() query: CredentialQuery, @ByCaller() caller: Caller): Promise<List<CredentialView>> {
    return this.vault.list(query, caller);
  }

  @Get(':name')
  @Requires('credentials:read', {
    summary: 'Read a credential with its secret',
    byTenant: true,
    answer: revealed,
    refusals: [404],
  })
  reveal(@Param('name') name: string, @ByCaller() caller: Caller): Promise<CredentialView> {
    return this.vault.reveal(name, caller);
  }

  @Patch(':name')
  @Requires('credentials:write', {
    summary: 'Change a credential',
    byTenant: true,
    body: credentialPatch,
    answer: credentialView,
    stored: { readBy: ['credentials:list', 'credentials:read'] },
    refusals: [404],
  })
  update(
    @Param('name') name: string,
    @ValidBody() patch: CredentialPatch,
    @ByCaller() caller: Caller,
  ): Promise<CredentialView> {
    return this.vault.update(name, patch, caller);
  }

  @Delete(':name')
  @Requires('credentials:write', { summary: 'Delete a credential', byTenant: true, refusals: [404] })
  delete(@Param('name') name: string, @ByCaller() caller: Caller): Promise<void> {
    return this.vault.delete(name, caller);
  }
}

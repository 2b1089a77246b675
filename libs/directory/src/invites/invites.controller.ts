import { Controller, Delete, Get, Param, Post } from '@nestjs/common';
import { ByCaller, listOf, Requires, ValidBody, ValidQuery, type Caller, type List } from '#platform';
import { Invites } from './invites.js';
import {
  inviteQuery,
  inviteView,
  issuedInvite,
  newInvite,
  type InviteQuery,
  type InviteView,
  type IssuedInvite,
  type NewInvite,
} from './schemas.js';

@Controller('internal/invites')
export class InvitesController {
  constructor(private readonly invites: Invites) {}

  @Post()
  @Requires(['clients:write', 'users:write'], {
    summary: 'Invite a client or a user',
    byTenant: true,
    body: newInvite,
    answer: issuedInvite,
    status: 201,
    refusals: [409],
  })
  create(@ValidBody() body: NewInvite, @ByCaller() caller: Caller): Promise<IssuedInvite> {
    return this.invites.create(body, caller);
  }

  @Get()
  @Requires(['clients:read', 'users:read'], {
    summary: 'List the invites that have not expired',
    byTenant: true,
    query: inviteQuery,
    answer: listOf(inviteView),
  })
  list(@ValidQuery() query: InviteQuery, @ByCaller() caller: Caller): Promise<List<InviteView>> {
    return this.invites.list(query, caller);
  }

  @Delete(':id')
  @Requires(['clients:write', 'users:write'], {
    summary: 'Withdraw an invite',
    byTenant: true,
    refusals: [404],
  })
  delete(@Param('id') id: string, @ByCaller() caller: Caller): Promise<void> {
    return this.invites.delete(id, caller);
  }
}

import { Controller, Delete, Get, Param, Patch, Post } from '@nestjs/common';
import { ByCaller, listOf, Requires, ValidBody, ValidQuery, type Caller, type List } from '#platform';
import { UserAdmin } from './user-admin.js';
import {
  newUser,
  userPatch,
  userQuery,
  userView,
  type NewUserBody,
  type UserPatch,
  type UserQuery,
  type UserView,
} from './user-schemas.js';

@Controller('internal/users')
export class UsersController {
  constructor(private readonly users: UserAdmin) {}

  @Post()
  @Requires('users:write', {
    summary: 'Create a user',
    byTenant: true,
    body: newUser,
    answer: userView,
    status: 201,
    refusals: [409],
  })
  create(@ValidBody() body: NewUserBody, @ByCaller() caller: Caller): Promise<UserView> {
    return this.users.create(body, caller);
  }

  @Get()
  @Requires('users:read', {
    summary: "List a provider's users",
    byTenant: true,
    query: userQuery,
    answer: listOf(userView),
  })
  list(@ValidQuery() query: UserQuery, @ByCaller() caller: Caller): Promise<List<UserView>> {
    return this.users.list(query, caller);
  }

  @Get(':subjectId')
  @Requires('users:read', { summary: 'Read a user', byTenant: true, answer: userView, refusals: [404] })
  get(@Param('subjectId') subjectId: string, @ByCaller() caller: Caller): Promise<UserView> {
    return this.users.get(subjectId, caller);
  }

  @Patch(':subjectId')
  @Requires('users:write', {
    summary: 'Change, disable or enable a user',
    byTenant: true,
    body: userPatch,
    answer: userView,
    stored: { readBy: 'users:read' },
    refusals: [404, 409],
  })
  update(
    @Param('subjectId') subjectId: string,
    @ValidBody() patch: UserPatch,
    @ByCaller() caller: Caller,
  ): Promise<UserView> {
    return this.users.update(subjectId, patch, caller);
  }

  @Delete(':subjectId')
  @Requires('users:write', {
    summary: 'Delete a user, and revoke their tokens',
    byTenant: true,
    refusals: [404, 409],
  })
  delete(@Param('subjectId') subjectId: string, @ByCaller() caller: Caller): Promise<void> {
    return this.users.delete(subjectId, caller);
  }
}

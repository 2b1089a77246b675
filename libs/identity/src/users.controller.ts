import { Controller, Delete, Get, Param, Patch, Post } from '@nestjs/common';
import { ByCaller, Requires, ValidBody, ValidQuery, type Caller } from '#access';
import { listOf, type List } from '#http';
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
    body: newUser,
    answer: userView,
    status: 201,
    refusals: [409],
  })
  create(@ValidBody() body: NewUserBody): Promise<UserView> {
    return this.users.create(body);
  }

  @Get()
  @Requires('users:read', { summary: "List a provider's users", query: userQuery, answer: listOf(userView) })
  list(@ValidQuery() query: UserQuery): Promise<List<UserView>> {
    return this.users.list(query);
  }

  @Get(':subjectId')
  @Requires('users:read', { summary: 'Read a user', answer: userView, refusals: [404] })
  get(@Param('subjectId') subjectId: string): Promise<UserView> {
    return this.users.get(subjectId);
  }

  @Patch(':subjectId')
  @Requires('users:write', {
    summary: 'Change, disable or enable a user',
    body: userPatch,
    answer: userView,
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
  @Requires('users:write', { summary: 'Delete a user, and revoke their tokens', refusals: [404, 409] })
  delete(@Param('subjectId') subjectId: string, @ByCaller() caller: Caller): Promise<void> {
    return this.users.delete(subjectId, caller);
  }
}

import { Controller, Delete, Get, Param, Post, Put } from '@nestjs/common';
import { z } from 'zod';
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
import { PolicyAdmin } from './policy-admin.js';
import { newMember, roleFields, roleView, type RoleFields, type RoleView } from './schemas.js';

@Controller('internal/roles')
export class RolesController {
  constructor(private readonly admin: PolicyAdmin) {}

  @Get()
  @Requires('policies:read', {
    summary: 'List the roles that are defined',
    query: sliceQuery,
    answer: listOf(roleView),
  })
  async list(@ValidQuery() query: SliceQuery): Promise<List<RoleView>> {
    return toSlice((await this.admin.read()).roles, query);
  }

  @Get(':role')
  @Requires('policies:read', { summary: 'Read a role', answer: roleView, refusals: [404] })
  get(@Param('role') role: string): Promise<RoleView> {
    return this.admin.role(role);
  }

  @Put(':role')
  @Requires('policies:write', {
    summary: 'Define a role, or replace its definition',
    body: roleFields,
    answer: roleView,
    stored: { readBy: 'policies:read' },
    refusals: [409],
  })
  put(
    @Param('role') role: string,
    @ValidBody() fields: RoleFields,
    @ByCaller() caller: Caller,
  ): Promise<RoleView> {
    return this.admin.putRole(role, fields, caller);
  }

  @Delete(':role')
  @Requires('policies:write', { summary: "Delete a role's definition", refusals: [404, 409] })
  delete(@Param('role') role: string, @ByCaller() caller: Caller): Promise<void> {
    return this.admin.deleteRole(role, caller);
  }

  @Get(':role/members')
  @Requires('policies:read', {
    summary: "List a role's members",
    query: sliceQuery,
    answer: listOf(z.string()),
    refusals: [404],
  })
  async members(@Param('role') role: string, @ValidQuery() query: SliceQuery): Promise<List<string>> {
    return toSlice((await this.admin.role(role)).members, query);
  }

  @Post(':role/members')
  @Requires('policies:write', {
    summary: 'Add a member',
    body: newMember,
    answer: roleView,
    stored: { readBy: 'policies:read' },
    status: 201,
    refusals: [404, 409],
  })
  addMember(
    @Param('role') role: string,
    @ValidBody() { member }: { member: string },
    @ByCaller() caller: Caller,
  ): Promise<RoleView> {
    return this.admin.setMembers(role, caller, (members) => [...members, member]);
  }

  @Delete(':role/members/:member')
  @Requires('policies:write', { summary: 'Remove a member', refusals: [404] })
  removeMember(
    @Param('role') role: string,
    @Param('member') member: string,
    @ByCaller() caller: Caller,
  ): Promise<void> {
    return this.admin.removeMember(role, member, caller);
  }
}

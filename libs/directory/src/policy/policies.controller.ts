import { Controller, Delete, Get, Param, Post, Put } from '@nestjs/common';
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
import type { Question } from '#plugin-sdk';
import { Policy } from './policy.js';
import { PolicyAdmin } from './policy-admin.js';
import { explanation, newRule, question, ruleView, type NewRule, type Rule } from './schemas.js';

@Controller('internal/policies')
export class PoliciesController {
  constructor(
    private readonly admin: PolicyAdmin,
    private readonly policy: Policy,
  ) {}

  @Get()
  @Requires('policies:read', { summary: 'List the policies', query: sliceQuery, answer: listOf(ruleView) })
  async list(@ValidQuery() query: SliceQuery): Promise<List<Rule>> {
    return toSlice((await this.admin.read()).rules, query);
  }

  @Post()
  @Requires('policies:write', {
    summary: 'Add a policy',
    body: newRule,
    answer: ruleView,
    status: 201,
    refusals: [409],
  })
  create(@ValidBody() rule: NewRule, @ByCaller() caller: Caller): Promise<Rule> {
    return this.admin.putRule(rule, caller, false);
  }

  @Post('explain')
  @Requires('policies:read', {
    summary: 'Ask what would be decided, and why',
    body: question,
    answer: explanation,
  })
  async explain(@ValidBody() asked: Question): Promise<object> {
    const { allowed, reasons } = await this.policy.decide(asked);
    return {
      allowed,
      reasons,
      roles: await this.policy.rolesOf(asked.subject),
      provider: this.policy.provider,
    };
  }

  @Put(':id')
  @Requires('policies:write', {
    summary: 'Add or replace a policy',
    body: newRule.omit({ id: true }),
    answer: ruleView,
    refusals: [409],
  })
  put(@Param('id') id: string, @ValidBody() rule: NewRule, @ByCaller() caller: Caller): Promise<Rule> {
    return this.admin.putRule({ ...rule, id }, caller, true);
  }

  @Delete(':id')
  @Requires('policies:write', { summary: 'Delete a policy', refusals: [404] })
  delete(@Param('id') id: string, @ByCaller() caller: Caller): Promise<void> {
    return this.admin.deleteRule(id, caller);
  }
}

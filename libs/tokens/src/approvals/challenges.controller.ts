import { Controller, Get, Param, Post } from '@nestjs/common';
import { ByCaller, listOf, Requires, ValidBody, ValidQuery, type Caller, type List } from '#platform';
import { Challenges } from './challenges.js';
import {
  actionToken,
  challengeQuery,
  challengeView,
  newChallenge,
  tally,
  verdict,
  type ActionToken,
  type ChallengeQuery,
  type ChallengeView,
  type NewChallenge,
  type Tally,
} from './schemas.js';

@Controller('challenges')
export class ChallengesController {
  constructor(private readonly challenges: Challenges) {}

  @Post()
  @Requires('any', {
    summary: "Ask to do an action, with the requester's access token",
    byTenant: true,
    body: newChallenge,
    answer: challengeView,
    status: 201,
  })
  ask(@ValidBody() body: NewChallenge, @ByCaller() caller: Caller): Promise<ChallengeView> {
    return this.challenges.ask(body, caller);
  }

  @Get()
  @Requires(['approvals:read', 'approvals:write'], {
    summary: 'List challenges, newest first',
    byTenant: true,
    query: challengeQuery,
    answer: listOf(challengeView),
  })
  list(@ValidQuery() query: ChallengeQuery, @ByCaller() caller: Caller): Promise<List<ChallengeView>> {
    return this.challenges.list(query, caller);
  }

  @Get(':id')
  @Requires('any', {
    summary: 'Read a challenge, as its requester or as one who may list them',
    byTenant: true,
    answer: challengeView,
    refusals: [404],
  })
  get(@Param('id') id: string, @ByCaller() caller: Caller): Promise<ChallengeView> {
    return this.challenges.get(id, caller);
  }

  @Post(':id/approve')
  @Requires('approvals:write', {
    summary: 'Approve, as the person whose credential this is',
    byTenant: true,
    body: verdict,
    answer: tally,
    refusals: [404, 409],
  })
  approve(
    @Param('id') id: string,
    @ValidBody() { reason }: { reason?: string },
    @ByCaller() caller: Caller,
  ): Promise<Tally> {
    return this.challenges.vote('approve', id, reason, caller);
  }

  @Post(':id/deny')
  @Requires('approvals:write', {
    summary: 'Deny, which ends it',
    byTenant: true,
    body: verdict,
    answer: tally,
    refusals: [404, 409],
  })
  deny(
    @Param('id') id: string,
    @ValidBody() { reason }: { reason?: string },
    @ByCaller() caller: Caller,
  ): Promise<Tally> {
    return this.challenges.vote('deny', id, reason, caller);
  }

  @Post(':id/token')
  @Requires('any', {
    summary: 'Fetch the action token: the requester, once',
    byTenant: true,
    answer: actionToken,
    refusals: [404, 409],
  })
  token(@Param('id') id: string, @ByCaller() caller: Caller): Promise<ActionToken> {
    return this.challenges.fetchToken(id, caller);
  }
}

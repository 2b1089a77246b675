import { Controller, Get, Param, Post } from '@nestjs/common';
import {
  ByCaller,
  checkTenant,
  filterPage,
  listOf,
  Problem,
  Requires,
  Store,
  tenantFilter,
  toList,
  ValidBody,
  ValidQuery,
  type Caller,
  type List,
  type TokenRecord,
} from '#platform';
import { diagnosis, pastedToken, TokenDiagnosis, type Diagnosis } from './token-diagnosis.js';
import { tokenQuery, tokenView, toTokenView, type TokenQuery, type TokenView } from './token-schemas.js';

@Controller('internal/tokens')
export class TokensController {
  constructor(
    private readonly store: Store,
    private readonly diagnosis: TokenDiagnosis,
  ) {}

  @Post('inspect')
  @Requires('tokens:read', {
    summary: 'Say what a token holds, and why it is valid or not',
    byTenant: true,
    body: pastedToken,
    answer: diagnosis,
  })
  inspect(@ValidBody() { token }: { token: string }, @ByCaller() caller: Caller): Promise<Diagnosis> {
    return this.diagnosis.of(token, caller);
  }

  @Get()
  @Requires('tokens:read', {
    summary: 'List token records, newest first',
    byTenant: true,
    query: tokenQuery,
    answer: listOf(tokenView),
  })
  async list(
    @ValidQuery() { limit, cursor, tenant, ...filter }: TokenQuery,
    @ByCaller() caller: Caller,
  ): Promise<List<TokenView>> {
    const now = new Date();
    const { items, next } = await filterPage(
      (request) => this.store.tokens.page(filter, request, now),
      { limit, after: cursor },
      tenantFilter(caller, tenant, (token: TokenRecord) => token.tenant),
    );
    return toList({ items: items.map((record) => toTokenView(record, now)), next });
  }

  @Get(':tokenId')
  @Requires('tokens:read', {
    summary: "Read a token's record",
    byTenant: true,
    answer: tokenView,
    refusals: [404],
  })
  async get(@Param('tokenId') tokenId: string, @ByCaller() caller: Caller): Promise<TokenView> {
    const record = await this.store.tokens.get(tokenId.toLowerCase());
    if (!record) throw new Problem(404, 'There is no token with this tokenId');
    checkTenant(caller, record.tenant);
    return toTokenView(record, new Date());
  }
}

import { Controller, Get, Param } from '@nestjs/common';
import { Requires, ValidQuery } from '#access';
import { listOf, Problem, toList, type List } from '#http';
import { Store } from '#storage';
import { tokenQuery, tokenView, toTokenView, type TokenQuery, type TokenView } from './token-schemas.js';

@Controller('internal/tokens')
export class TokensController {
  constructor(private readonly store: Store) {}

  @Get()
  @Requires('tokens:read', {
    summary: 'List token records, newest first',
    query: tokenQuery,
    answer: listOf(tokenView),
  })
  async list(@ValidQuery() { limit, cursor, ...filter }: TokenQuery): Promise<List<TokenView>> {
    const now = new Date();
    const { items, next } = await this.store.tokens.page(filter, { limit, after: cursor }, now);
    return toList({ items: items.map((record) => toTokenView(record, now)), next });
  }

  @Get(':tokenId')
  @Requires('tokens:read', { summary: "Read a token's record", answer: tokenView, refusals: [404] })
  async get(@Param('tokenId') tokenId: string): Promise<TokenView> {
    const record = await this.store.tokens.get(tokenId.toLowerCase());
    if (!record) throw new Problem(404, 'There is no token with this tokenId');
    return toTokenView(record, new Date());
  }
}

import { Controller, Get } from '@nestjs/common';
import type { z } from 'zod';
import { Requires, ValidQuery } from '#platform';
import { Activity, activityQuery, activityView, type ActivityView } from './activity.js';

@Controller('internal/activity')
export class ActivityController {
  constructor(private readonly activity: Activity) {}

  @Get()
  @Requires('tokens:read', {
    summary: 'Count the token requests that were answered and refused, over time',
    query: activityQuery,
    answer: activityView,
  })
  read(@ValidQuery() { range }: z.output<typeof activityQuery>): Promise<ActivityView> {
    return this.activity.read(range);
  }
}

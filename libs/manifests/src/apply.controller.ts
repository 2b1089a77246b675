import { Controller, Post } from '@nestjs/common';
import { z } from 'zod';
import { ByCaller, Requires, ValidBody, type Caller } from '#access';
import { Audit } from '#audit';
import { messageOf } from '#config';
import { Grantor } from '#policy';
import { application, change, type Application, type Change } from './manifest.js';
import { Planner } from './planner.js';

const outcome = z.object({
  changes: z.array(change).meta({ description: 'What was done, or would be.' }),
  failure: z
    .string()
    .optional()
    .meta({ description: 'Why it stopped part-way. Applying again goes on from there.' }),
});

@Controller('internal/apply')
export class ApplyController {
  constructor(
    private readonly planner: Planner,
    private readonly grantor: Grantor,
    private readonly audit: Audit,
  ) {}

  @Post()
  @Requires(['clients:write', 'policies:write'], {
    summary: 'Make clients, roles and policies match a manifest',
    body: application,
    answer: outcome,
    refusals: [409],
  })
  async apply(
    @ValidBody() asked: Application,
    @ByCaller() caller: Caller,
  ): Promise<z.output<typeof outcome>> {
    if (asked.clients) await this.grantor.require(caller, 'clients:write', 'The section clients');
    if (asked.roles ?? asked.policies)
      await this.grantor.require(caller, 'policies:write', 'A section of roles or policies');
    const changes: Change[] = [];
    for (const { run, ...step } of await this.planner.plan(asked, caller)) {
      const { kind, name, action, fields } = step;
      const details = { kind, name, action, fields: fields.map(({ field }) => field) };
      const happening = {
        event: 'manifest.applied',
        actor: caller.actor,
        origin: caller.origin,
        details,
      } as const;
      try {
        const made = asked.dryRun ? undefined : ((await run()) as { clientSecret?: string } | undefined);
        changes.push({ ...step, clientSecret: made?.clientSecret });
      } catch (error) {
        await this.audit.record({ ...happening, outcome: 'failure', reason: messageOf(error) });
        // The secrets that were generated so far must still reach the caller.
        return { changes, failure: `Cannot ${action} the ${kind} ${name}: ${messageOf(error)}` };
      }
      if (!asked.dryRun) await this.audit.record({ ...happening, outcome: 'success' });
    }
    return { changes };
  }
}

import { Controller, Get } from '@nestjs/common';
import { z } from 'zod';
import { Grantor, Policy } from '#directory';
import {
  ByCaller,
  listOf,
  PluginHost,
  Readiness,
  Requires,
  sliceQuery,
  toSlice,
  ValidQuery,
  type Caller,
  type List,
  type SliceQuery,
} from '#platform';

const me = z.object({
  actor: z.string(),
  kind: z.string(),
  subjectId: z.string().optional().meta({ description: 'The person whose credential it is.' }),
  roles: z.array(z.string()),
  permissions: z.array(z.string()),
  tenants: z.array(z.string()).optional(),
});

const plugin = z.object({
  name: z.string(),
  capabilities: z.array(z.string()),
  status: z.string(),
  detail: z.string().optional(),
});

@Controller('internal')
export class SelfController {
  constructor(
    private readonly grantor: Grantor,
    private readonly policy: Policy,
    private readonly host: PluginHost,
    private readonly readiness: Readiness,
  ) {}

  @Get('me')
  @Requires('any', { summary: 'Who the caller is, and what it may do', byTenant: true, answer: me })
  async me(@ByCaller() caller: Caller): Promise<z.output<typeof me>> {
    const { actor, subject, person, tenants } = caller;
    return {
      actor,
      kind: subject.kind,
      subjectId: person?.subjectId,
      roles: await this.policy.rolesOf(subject),
      permissions: await this.grantor.permissionsOf(caller),
      tenants,
    };
  }

  @Get('plugins')
  @Requires('users:read', {
    summary: 'List the plugins, with their health',
    query: sliceQuery,
    answer: listOf(plugin),
  })
  async plugins(@ValidQuery() query: SliceQuery): Promise<List<z.output<typeof plugin>>> {
    const { checks } = await this.readiness.report();
    return toSlice(
      this.host.all().map(({ name, capabilities }) => ({
        name,
        capabilities,
        status: 'down',
        ...checks[`plugin:${name}`],
      })),
      query,
    );
  }
}

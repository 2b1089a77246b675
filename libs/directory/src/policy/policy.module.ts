import { Global, Module } from '@nestjs/common';
import { PluginHostModule } from '#platform';
import { Custody } from './custody.js';
import { Enablers } from './enablers.js';
import { EscalationChecks } from './escalation-checks.js';
import { Grantor } from './grantor.js';
import { PoliciesController } from './policies.controller.js';
import { Policy } from './policy.js';
import { PolicyAdmin } from './policy-admin.js';
import { RolesController } from './roles.controller.js';
import { RulebookStore } from './rulebook-store.js';
import { Standings } from './standings.js';

@Global()
@Module({
  imports: [PluginHostModule],
  controllers: [PoliciesController, RolesController],
  providers: [Custody, Enablers, EscalationChecks, Grantor, Policy, PolicyAdmin, RulebookStore, Standings],
  exports: [Custody, Enablers, Grantor, Policy, PolicyAdmin, Standings],
})
export class PolicyModule {}

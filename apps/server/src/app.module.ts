import { Module, type DynamicModule } from '@nestjs/common';
import { AuditProofModule, ManifestsModule, OperatorsModule, VaultModule } from '#admin';
import { ConsoleModule } from '#console';
import { PolicyModule } from '#directory';
import {
  AdminRoutesModule,
  AuditModule,
  CONFIG,
  JobsModule,
  Logger,
  PagesModule,
  RateLimitModule,
  SecretBox,
  Store,
  TelemetryModule,
  TokenRevoker,
  type Config,
} from '#platform';
import { ProtocolModule } from '#protocol';
import { ApprovalsModule } from '#tokens';
import { BundlesModule, RevocationModule, Revocations, SenderConstraintsModule } from '#trust';

/** What exists before Nest starts, and outlives it. */
export interface Foundation {
  config: Config;
  logger: Logger;
  store: Store;
  box: SecretBox;
}

// The protocol module comes first so that its routes, the busiest, are matched first.
@Module({
  imports: [
    ProtocolModule,
    TelemetryModule,
    JobsModule,
    AuditModule,
    RateLimitModule,
    SenderConstraintsModule,
    AdminRoutesModule,
    PagesModule,
    PolicyModule,
    OperatorsModule,
    VaultModule,
    AuditProofModule,
    ManifestsModule,
    ApprovalsModule,
    ConsoleModule,
  ],
})
export class AppModule {
  static on({ config, logger, store, box }: Foundation): DynamicModule {
    const providers = [
      { provide: CONFIG, useValue: config },
      { provide: Logger, useValue: logger },
      { provide: Store, useValue: store },
      { provide: SecretBox, useValue: box },
      { provide: TokenRevoker, useExisting: Revocations },
    ];
    return {
      module: AppModule,
      global: true,
      imports: [BundlesModule.on(config), RevocationModule],
      providers,
      exports: providers,
    };
  }
}

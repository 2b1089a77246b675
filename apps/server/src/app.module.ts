import { Module, type DynamicModule } from '@nestjs/common';
import { AccessModule } from '#access';
import { ApprovalsModule } from '#approvals';
import { AuditModule } from '#audit';
import { AuditTrailModule } from '#audit-trail';
import { BundlesModule } from '#bundles';
import { CONFIG, type Config } from '#config';
import { ConsoleModule } from '#console';
import { JobsModule } from '#jobs';
import { ManifestsModule } from '#manifests';
import { OperatorsModule } from '#operators';
import { PagesModule } from '#pages';
import { TokenRevoker } from '#plugin-host';
import { PolicyModule } from '#policy';
import { ProtocolModule } from '#protocol';
import { RateLimitModule } from '#rate-limit';
import { RevocationModule, Revocations } from '#revocation';
import { SecretBox } from '#secrets';
import { SenderConstraintsModule } from '#sender-constraints';
import { Store } from '#storage';
import { Logger, TelemetryModule } from '#telemetry';
import { VaultModule } from '#vault';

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
    AccessModule,
    PagesModule,
    PolicyModule,
    OperatorsModule,
    VaultModule,
    AuditTrailModule,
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

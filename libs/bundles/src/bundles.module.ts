import { Module, type DynamicModule } from '@nestjs/common';
import type { Config } from '#config';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { EditionStore } from './edition-store.js';
import { Editions } from './editions.js';
import { ExportController, GuardedExportController, PublicExportController } from './export.controllers.js';

@Module({
  imports: [RevocationModule, SigningModule],
  controllers: [ExportController],
  providers: [Editions, EditionStore],
})
export class BundlesModule {
  static on({ revocation }: Config): DynamicModule {
    return {
      module: BundlesModule,
      controllers: [revocation.publicExport ? PublicExportController : GuardedExportController],
    };
  }
}

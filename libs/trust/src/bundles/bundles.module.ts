import { Module, type DynamicModule } from '@nestjs/common';
import type { Config } from '#platform';
import { RevocationModule } from '../revocation/index.js';
import { SigningModule } from '../signing/index.js';
import { BundleUpkeep } from './bundle-upkeep.js';
import { Drafter } from './drafter.js';
import { EditionStore } from './edition-store.js';
import { Editions } from './editions.js';
import { ExportController, GuardedExportController, PublicExportController } from './export.controllers.js';
import { FoldStore } from './fold-store.js';
import { UsageStore } from './usage-store.js';

@Module({
  imports: [RevocationModule, SigningModule],
  controllers: [ExportController],
  providers: [BundleUpkeep, Drafter, Editions, EditionStore, FoldStore, UsageStore],
})
export class BundlesModule {
  static on({ revocation }: Config): DynamicModule {
    return {
      module: BundlesModule,
      controllers: [revocation.publicExport ? PublicExportController : GuardedExportController],
    };
  }
}

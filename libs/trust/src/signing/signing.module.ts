import { Module, type OnModuleInit } from '@nestjs/common';
import { Jobs, PluginHost, PluginHostModule } from '#platform';
import { RevocationModule } from '../revocation/index.js';
import { ConfiguredKeys } from './configured-keys.js';
import { JwksController } from './jwks.controller.js';
import { KeyAdmin } from './key-admin.js';
import { KeyMaterial } from './key-material.js';
import { KeyRing } from './key-ring.js';
import { RingStore } from './ring-store.js';
import { SigningController } from './signing.controller.js';

@Module({
  imports: [PluginHostModule, RevocationModule],
  controllers: [JwksController, SigningController],
  providers: [ConfiguredKeys, KeyAdmin, KeyMaterial, KeyRing, RingStore],
  exports: [KeyAdmin, KeyRing, RingStore],
})
export class SigningModule implements OnModuleInit {
  constructor(
    private readonly host: PluginHost,
    private readonly configured: ConfiguredKeys,
    ringStore: RingStore,
    ring: KeyRing,
    jobs: Jobs,
  ) {
    jobs.every(1, 'keep the key ring', async () => {
      await ringStore.update();
      ring.forgetRetired();
    });
  }

  async onModuleInit(): Promise<void> {
    await this.host.started();
    await this.configured.apply();
  }
}

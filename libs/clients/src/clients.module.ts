import { Module } from '@nestjs/common';
import { PluginHostModule } from '#plugin-host';
import { RevocationModule } from '#revocation';
import { SigningModule } from '#signing';
import { ClientAdmin } from './client-admin.js';
import { ClientRegistry } from './client-registry.js';
import { ClientSecrets } from './client-secrets.js';
import { ClientsController } from './clients.controller.js';
import { SampleClient } from './sample-client.js';

@Module({
  imports: [PluginHostModule, RevocationModule, SigningModule],
  controllers: [ClientsController],
  providers: [ClientAdmin, ClientRegistry, ClientSecrets, SampleClient],
  exports: [ClientAdmin, ClientRegistry, ClientSecrets],
})
export class ClientsModule {}

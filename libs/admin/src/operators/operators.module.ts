import { Global, Module } from '@nestjs/common';
import { Gatekeeper } from '#access';
import { ClientsModule } from '#clients';
import { IdentityModule } from '#identity';
import { PluginHostModule } from '#plugin-host';
import { RevocationModule } from '#revocation';
import { TokensModule } from '#tokens';
import { AdminCertificates } from './admin-certificates.js';
import { ApiKeyAdmin } from './api-key-admin.js';
import { ApiKeyStore } from './api-key-store.js';
import { ApiKeysController } from './api-keys.controller.js';
import { Operators } from './operators.js';
import { SelfController } from './self.controller.js';

@Global()
@Module({
  imports: [ClientsModule, IdentityModule, PluginHostModule, RevocationModule, TokensModule],
  controllers: [ApiKeysController, SelfController],
  providers: [
    AdminCertificates,
    ApiKeyAdmin,
    ApiKeyStore,
    Operators,
    { provide: Gatekeeper, useExisting: Operators },
  ],
  exports: [Gatekeeper],
})
export class OperatorsModule {}

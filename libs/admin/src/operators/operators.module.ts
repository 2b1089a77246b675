import { Global, Module } from '@nestjs/common';
import { ClientsModule, IdentityModule } from '#directory';
import { Gatekeeper, PluginHostModule } from '#platform';
import { TokensModule } from '#tokens';
import { RevocationModule } from '#trust';
import { AdminCertificates } from './admin-certificates.js';
import { ApiKeyAdmin } from './api-key-admin.js';
import { ApiKeyStore } from './api-key-store.js';
import { ApiKeysController } from './api-keys.controller.js';
import { Operators } from './operator-authenticator.js';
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

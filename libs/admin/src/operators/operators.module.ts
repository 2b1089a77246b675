import { Global, Module } from '@nestjs/common';
import { ClientsModule, UsersModule } from '#directory';
import { AccessControl, PluginHostModule } from '#platform';
import { TokensModule } from '#tokens';
import { RevocationModule } from '#trust';
import { AdminCertificates } from './admin-certificates.js';
import { ApiKeyAdmin } from './api-key-admin.js';
import { ApiKeyStore } from './api-key-store.js';
import { ApiKeysController } from './api-keys.controller.js';
import { OperatorAuthenticator } from './operator-authenticator.js';
import { SelfController } from './self.controller.js';

@Global()
@Module({
  imports: [ClientsModule, UsersModule, PluginHostModule, RevocationModule, TokensModule],
  controllers: [ApiKeysController, SelfController],
  providers: [
    AdminCertificates,
    ApiKeyAdmin,
    ApiKeyStore,
    OperatorAuthenticator,
    { provide: AccessControl, useExisting: OperatorAuthenticator },
  ],
  exports: [AccessControl],
})
export class OperatorsModule {}

import { Module } from '@nestjs/common';
import { CredentialsController } from './credentials.controller.js';
import { Vault } from './vault.js';

@Module({ controllers: [CredentialsController], providers: [Vault] })
export class VaultModule {}
